"""Runs lsqtree and its peers, each in a process of its own."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

LSQTREE = os.environ.get("LSQTREE", str(Path(__file__).resolve().parents[1] / "target/release/lsqtree"))


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str


def run(command: list[str], folder: Path | None = None, keys: str = "") -> Run:
    """Wall time and peak memory of a whole process."""
    with tempfile.NamedTemporaryFile("r") as usage:
        started = time.perf_counter()
        timed = ["/usr/bin/time", "-f", "%M", "-o", usage.name, *command]
        done = subprocess.run(timed, cwd=folder, input=keys, text=True, errors="replace", capture_output=True)
        seconds = time.perf_counter() - started
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)[:200]} failed: {done.stderr[-500:]}")
        return Run(seconds, int(usage.read().split()[-1]) / 1000, done.stdout)


def lsqtree(*arguments: str | Path) -> tuple[Run, dict]:
    """The run and its record."""
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "record.json")
        result = run([LSQTREE, *map(str, arguments), "--quiet", "--json", str(record)])
        return result, json.loads(record.read_text())


def phylip(program: str, matrix: Path, keys: str) -> Run:
    """The output is the tree."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "infile").symlink_to(matrix.resolve())
        result = run(["phylip", program], Path(folder), keys)
        return Run(result.seconds, result.megabytes, Path(folder, "outtree").read_text())


def score(matrix: Path, tree: str, *flags: str) -> float:
    """The criterion for any program's topology, with lengths fitted by lsqtree."""
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(tree)
        file.flush()
        return float(lsqtree("fit", matrix, "--tree", file.name, *flags)[1]["trees"][0]["score"])
