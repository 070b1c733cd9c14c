"""Record what a release offers, for the tests beside this file to hold later ones to.

With the release installed, `python tests/release/record.py CHECKOUT` writes a folder named by its
version. A record is never made again. All its data are simulated.
"""

import argparse
import contextlib
import dataclasses
import inspect
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image

import bandmark
from bandmark import figures
from bandmark.cli import main

RECORDS = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
PLAIN = (type(None), bool, int, float, str, tuple)


def public_callables():
    named = {name: getattr(bandmark, name) for name in bandmark.__all__ if name != "InputError"}
    return named | {f"figures.{name}": getattr(figures, name) for name in figures.__all__}


def returned_objects(folder):
    """One of each kind of object that a program can come to hold."""
    cohort = bandmark.simulate(gels=2, lanes=6, subgroups=2)
    cohort.save(folder, images=True)
    result = bandmark.run(cohort.gels, quick=True, bootstrap=10, posterior_trees=5)
    lanes = {gel.name: bandmark.standardize(gel.traces) for gel in cohort.gels}
    ladders, gel = bandmark.align_ladders(lanes), bandmark.read_gel(folder / "images" / "gel1.png")
    return {
        "simulate()": cohort,
        "read_gel()": gel,
        "read_gel().overlay": gel.overlay,
        "align_ladders()": ladders,
        "align_ladders().template": ladders.template,
        "find_peaks()": bandmark.find_peaks(lanes["gel1"]),
        "run()": result,
        "run().settings": result.settings,
        "run().tree": result.tree,
        "run().fit": result.fit,
        "run().fit.grid": result.fit.grid,
        "run().fit.posterior": result.fit.posterior,
        "run().fit.diagnostics": result.fit.diagnostics,
        "run().cohort": result.cohort,
    }


def parameters(function):
    """Each parameter's kind and its default. A default that is not plain data is None."""
    return {
        name: {"kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": plain(each.default)})
        for name, each in inspect.signature(function).parameters.items()
    }


def plain(value):
    return json.loads(json.dumps(value)) if isinstance(value, PLAIN) else None


def attribute(value):
    if isinstance(value, pd.DataFrame):
        return {"columns": [name for name in value if not str(name).isdigit()]}
    return {"parameters": parameters(value)} if inspect.ismethod(value) else {}


def attributes(path, held):
    """All that is public of the documented objects, and the data alone of their inner parts."""
    inner = path.startswith(("run().fit.", "run().cohort"))
    found = {name: attribute(getattr(held, name)) for name in dir(held) if name[0] != "_"}
    return {name: each for name, each in found.items() if not (inner and "parameters" in each)}


def flags():
    """Each command's options, and whether each takes a value."""
    from bandmark.cli.parser import build_parser

    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            flag: action.nargs != 0 for action in parser._actions for flag in action.option_strings
        }
        for command, parser in commands.choices.items()
    }


def write_interface(path):
    held = returned_objects(Path("objects"))
    interface = {
        "callables": {name: parameters(each) for name, each in public_callables().items()},
        "attributes": {name: attributes(name, each) for name, each in held.items()},
        "stages": {
            "settings": {f.name: f.metadata["stage"] for f in dataclasses.fields(bandmark.Settings)}
        },
        "flags": flags(),
    }
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in interface.items()
    )
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n")


def write_examples(checkout, path):
    sections = []
    for page in [checkout / "README.md", *sorted(checkout.glob("docs/*.md"))]:
        text = page.read_text(encoding="utf-8")
        if blocks := re.findall(r"^```(?:python|console)\n.*?^```", text, re.MULTILINE | re.DOTALL):
            sections += [f"## {page.name}", *blocks]
    title = f"# The examples in the manual of {bandmark.__version__}"
    path.write_text("\n\n".join([title, *sections]) + "\n", encoding="utf-8")


SHORT = "--chains 2 --warmup 40 --draws 10 --no-report --quiet"
TREES = "--bootstrap 20 --posterior-trees 5"
COMMANDS = {
    "traces": f"run t/traces/gel1.csv t/traces/gel2.csv --samples t/samples.csv {SHORT} {TREES}",
    "images": f"run i/images/gel1.png i/images/gel2.png --quick {SHORT} {TREES}",
    "peaks": "dewarp peaks.csv --chains 2 --no-report --quiet --draws 10 --thin 20",
    "tree": "cluster kept/traces/aligned.csv --bootstrap 20 --no-report --quiet",
    "grown": "add kept/traces t/traces/gel3.csv --no-report --quiet",
    "paper": f"run t/traces/gel1.csv t/traces/gel2.csv --model paper {SHORT} {TREES}",
    "no-ladder": f"run t/traces/gel1.csv --ladder none --mask 0.9-1 {SHORT} {TREES}",
}


def write_results(path):
    """A result of each kind, what a search of it gave, and one more gel to add."""
    cohort = bandmark.simulate(gels=4, lanes=5, subgroups=2)
    cohort.save("t")
    cohort.save("i", images=True)
    Path("kept/new").mkdir(parents=True)
    peaks = cohort.peaks[["gel", "lane", "position"]]
    peaks[peaks.gel != "gel4"].to_csv("peaks.csv", index=False)
    peaks[peaks.gel == "gel4"].to_csv("kept/new/peaks.csv", index=False)
    shutil.copy("t/traces/gel4.csv", "kept/new")
    shutil.copy("t/samples.csv", "kept/truth.csv")
    Image.open("i/images/gel4.png").save("kept/new/gel4.jpg", quality=50)
    for kind, command in COMMANDS.items():
        assert main([*command.split(), "--out", f"kept/{kind}"]) == 0
        bandmark.load(f"kept/{kind}").search("gel1:2").to_csv(f"kept/{kind}.csv", index=False)
    shutil.make_archive(str(path.with_suffix("")), "zip", "kept")


if __name__ == "__main__":
    checkout, record = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parent
    record /= bandmark.__version__
    record.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_interface(record / "interface.json")
        write_examples(checkout, record / "examples.md")
        write_results(record / "results.zip")
