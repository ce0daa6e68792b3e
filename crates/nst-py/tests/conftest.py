import subprocess
import sys
from pathlib import Path

import pytest
from nst._csv import read_exactly

ROOT = Path(__file__).parents[3]
SURVEY = ROOT / "fixtures" / "survey.csv.gz"


def run_cli(*arguments):
    """Runs the command that the wheel installs."""
    program = Path(sys.executable).with_name("nst-cli")
    return subprocess.run([program, *map(str, arguments)], check=True, capture_output=True, text=True)


@pytest.fixture(scope="session")
def frame():
    return read_exactly(SURVEY).drop(columns="band")


@pytest.fixture(scope="session")
def cli_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    run_cli("search", SURVEY, "--out", folder)
    return folder


@pytest.fixture
def curve(frame):
    rows = frame[frame.id == "mock0117"]
    return rows.time.to_numpy(), rows.value.to_numpy(), rows.error.to_numpy()
