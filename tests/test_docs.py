"""Run each page's Python blocks and `$ bandmark` lines, in order, in one folder."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^( *)```(python|console)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples(page):
    """Yield Python source as text, and each command as a list of its arguments."""
    for indent, language, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        text = re.sub(f"^{indent}", "", body, flags=re.MULTILINE)
        if language == "python":
            yield text
        else:
            for line in re.findall(r"^\$ bandmark (.*)", text.replace("\\\n", " "), re.MULTILINE):
                yield shlex.split(line, comments=True)


PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_examples_run(page, cli, request):
    variables = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, f"an example in {page.name}", "exec"), variables)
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
