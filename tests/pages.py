"""Run the Python blocks and `$ bandmark` lines of a page of Markdown, in order, in one folder."""

import re
import shlex
from pathlib import Path

BLOCK = re.compile(r"^( *)```(python|console)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples(text):
    """Yield Python source as text, and each command as a list of its arguments."""
    for indent, language, body in BLOCK.findall(text):
        block = re.sub(f"^{indent}", "", body, flags=re.MULTILINE)
        if language == "python":
            yield block
        else:
            for line in re.findall(r"^\$ bandmark (.*)", block.replace("\\\n", " "), re.MULTILINE):
                yield shlex.split(line, comments=True)


def run_examples(text, request):
    cli, variables = request.getfixturevalue("cli"), {}
    for example in examples(text):
        if isinstance(example, str):
            exec(compile(example, f"an example of {request.node.name}", "exec"), variables)
            continue
        if "--scheduler" in example:
            ours = request.getfixturevalue("dask_cluster").scheduler_address
            example[example.index("--scheduler") + 1] = ours
        words = [found for word in example for found in expand(word)]
        try:
            cli(*words)
        except SystemExit as ending:  # --help and --version
            if ending.code:
                raise


def expand(word):
    return sorted(Path().glob(word)) if "*" in word else [word]
