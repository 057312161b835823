"""The package is checked against the `lsqtree` program on the path."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
ODD_NAMES = ["Canis lupus", "O'Brien's bear", 'the "raccoon"', "Mustela érminée", "(seal):1", "sea_lion", "猫", "7"]


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::lsqtree.LsqtreeWarning")


@pytest.fixture
def program():
    def run(*arguments):
        return subprocess.run(
            ["lsqtree", *map(str, arguments), "-q"], capture_output=True, check=True, encoding="utf-8"
        ).stdout.strip()

    return run


@pytest.fixture
def examples():
    return EXAMPLES


@pytest.fixture
def sarich():
    """Names and a square array, read without lsqtree."""
    rows = [line.split() for line in (EXAMPLES / "sarich.phy").read_text().splitlines()[1:]]
    return [row[0] for row in rows], np.array([row[1:] for row in rows], dtype=float)


@pytest.fixture
def odd(sarich):
    import pandas

    return pandas.DataFrame(sarich[1], index=ODD_NAMES, columns=ODD_NAMES)


def read_fasta(name):
    records = [record.split() for record in (EXAMPLES / name).read_text().split(">")[1:]]
    return {record[0]: "".join(record[1:]) for record in records}


@pytest.fixture
def sequences():
    return read_fasta("simulated.fasta")


@pytest.fixture
def outbreak():
    return read_fasta("outbreak.fasta")


@pytest.fixture
def noise():
    def points_apart(taxa, seed=1):
        from scipy.spatial.distance import pdist

        return pdist(np.random.default_rng(seed).normal(size=(taxa, 6)))

    return points_apart
