"""The help says what the code does."""

import re

import pytest

from bandmark import Settings
from bandmark.cli import main
from bandmark.stages.dewarp.chains import schedule


@pytest.fixture
def helps(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    entries = re.split(r"\n  (?=--)", capsys.readouterr().out)
    return {entry.split()[0]: " ".join(entry.split()) for entry in entries}


def test_the_samplers_defaults_are_those_of_its_schedule(helps):
    assert f"{schedule.WARMUP}, or {schedule.QUICK_WARMUP} when quick" in helps["--warmup"]
    assert f"{schedule.CHAINS}, or 1 when quick" in helps["--chains"]
    assert f"{schedule.QUICK_DRAWS} when quick" in helps["--draws"]
    assert f"else {schedule.FIRST_THIN} or more" in helps["--thin"]


def test_tempering_is_described_as_what_it_is_and_its_flag_as_the_opposite(helps):
    meaning = Settings.__dataclass_fields__["tempering"].metadata["meaning"]
    assert "Gibbs" not in meaning
    assert helps["--no-tempering"] == f"--no-tempering turn off {meaning}"
