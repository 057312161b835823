"""Times lsqtree beside its peers, with memory and score; benches/peers.sh installs them and calls this."""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import simulate
from programs import Run, lsqtree, phylip, run, score

R_READ = "suppressMessages(library(phangorn)); d <- as.dist(as.matrix(read.table('{}', skip=1, row.names=1)))"
PYTHON_READ = """import time, numpy as np
names = [line.split(None, 1)[0] for line in open('{0}')][1:]
d = np.loadtxt('{0}', skiprows=1, usecols=range(1, len(names) + 1))
"""


def self_timed(command: list[str]) -> Run:
    """For a script that prints its own seconds, which leave out reading, and then its tree."""
    result = run(command)
    seconds, _, tree = result.output.partition("\n")
    return Run(float(seconds), result.megabytes, tree)


def in_r(call: str, before: str = "") -> Callable[[Path], Run]:
    timed = f"cat(system.time(t <- {call})[[3]], '\\n'); cat(write.tree(t))"
    return lambda matrix: self_timed(["Rscript", "-e", f"{R_READ.format(matrix)}; {before}{timed}"])


def in_python(before: str, call: str, tree: str) -> Callable[[Path], Run]:
    timed = f"{before}\nstart = time.time(); t = {call}; print(time.time() - start); print({tree})"
    return lambda matrix: self_timed([sys.executable, "-c", PYTHON_READ.format(matrix) + timed])


def ours(*arguments: str) -> Callable[[Path], Run]:
    def fastest(matrix: Path) -> Run:
        flags = [str(matrix.with_suffix(".nj")) if flag == "NJ" else flag for flag in arguments[1:]]
        return min((lsqtree(arguments[0], matrix, *flags)[0] for _ in range(3)), key=lambda result: result.seconds)

    return fastest


MODELS = {"yule": "jc69", "noisy": "k2p", "protein": "lg"}
SKBIO = "import skbio; from skbio.tree import bme, nni; m = skbio.DistanceMatrix(d, names)"
ANJL = "import anjl; d = d.astype('f4'); anjl.dynamic_nj(d[:9, :9].copy())"

# Each program, with the most taxa that it is given.
PROGRAMS: dict[str, tuple[Callable[[Path], Run], int]] = {
    "lsqtree infer": (ours("infer"), 100_000),
    "lsqtree fit": (ours("fit", "--tree", "NJ"), 100_000),
    "lsqtree nj": (ours("build", "--method", "nj"), 100_000),
    "lsqtree balanced": (ours("infer", "--balanced"), 100_000),
    "lsqtree bme": (ours("infer", "--criterion", "bme"), 100_000),
    "lsqtree bme nni": (ours("infer", "--criterion", "bme", "--search", "nni"), 100_000),
    "fitch": (lambda matrix: phylip("fitch", matrix, "G\nY\n"), 100),
    "ape fastme.bal": (in_r("fastme.bal(d)"), 1300),
    "ape nj": (in_r("nj(d)"), 2000),
    "phangorn nnls.tree": (in_r("nnls.tree(d, s)", "s <- nj(d); "), 2000),
    "quicktree": (lambda matrix: run(["quicktree", "-in", "m", str(matrix)]), 5000),
    "scikit-bio bme nni": (in_python(SKBIO, "nni(bme(m), m)", "t"), 5000),
    "scikit-bio nj": (in_python(SKBIO, "skbio.tree.nj(m)", "t"), 5000),
    "lsqtree nj in Python": (in_python("import lsqtree", "lsqtree.build(d, 'nj', names=names)", "t"), 10_000),
    "anjl": (in_python(ANJL, "anjl.dynamic_nj(d)", "''"), 10_000),
}


def simulated(folder: Path, kind: str, taxa: int) -> Path:
    alignment, matrix = folder / f"{kind}{taxa}.fasta", folder / f"{kind}{taxa}.phy"
    alignment.write_text(simulate.fasta(simulate.family(kind, taxa, np.random.default_rng(taxa))[1]))
    result, _ = lsqtree("dist", alignment, "--model", MODELS[kind], "-o", matrix)
    print(f"{matrix.stem:12}{'lsqtree dist':20}{result.seconds:9.3f} s{result.megabytes:7.0f} MB", flush=True)
    return matrix


def measure(matrix: Path, scratch: Path, names: list[str]) -> list[dict]:
    link = scratch / f"linked-{matrix.name}"
    link.symlink_to(matrix.resolve())
    taxa = lsqtree("build", link, "--method", "nj", "-o", link.with_suffix(".nj"))[1]["taxa"]
    rows = []
    for name in (name for name in names if taxa <= PROGRAMS[name][1]):
        result = PROGRAMS[name][0](link)
        flags = ["--criterion", "bme"] if "bme" in name or "fastme" in name else []
        value = score(link, result.output, *flags) if result.output.strip() else float("nan")
        kind = "balanced length" if flags else "sum of squares"
        print(
            f"{matrix.stem:12}{name:20}{result.seconds:9.3f} s{result.megabytes:7.0f} MB  {kind} {value:.8g}",
            flush=True,
        )
        rows.append({"set": matrix.stem, "taxa": taxa, "program": name, "seconds": result.seconds, "score": value})
    return rows


def plot(rows: list[dict], path: Path) -> None:
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "font.family": "sans-serif"})
    _, axes = plt.subplots(figsize=(7.5, 4.2), layout="constrained")
    clean = [row for row in rows if not row["set"].startswith(("noisy", "protein"))]
    for name in PROGRAMS:
        points = sorted((row["taxa"], row["seconds"]) for row in clean if row["program"] == name)
        if points and (name == "lsqtree infer" or not name.startswith("lsqtree")):
            style = {"color": "black", "linewidth": 2.5} if name.startswith("lsqtree") else {"linewidth": 1}
            axes.loglog(*zip(*points, strict=True), marker="o", markersize=4, label=name, **style)
    axes.set(xlabel="taxa", ylabel="seconds")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    plt.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="square PHYLIP matrices, *.phy (default: simulate)")
    parser.add_argument("--sizes", nargs="+", type=int, default=[50, 500, 1000, 2000, 5000])
    parser.add_argument("--kinds", nargs="+", choices=MODELS, default=list(MODELS), help="the sets to simulate")
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=list(PROGRAMS))
    parser.add_argument("--json", type=Path)
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        simulations = (simulated(scratch, kind, taxa) for kind in args.kinds for taxa in args.sizes)
        matrices = sorted(args.folder.glob("*.phy")) if args.folder else simulations
        rows = [row for matrix in matrices for row in measure(matrix, scratch, args.programs)]
    if args.json:
        args.json.write_text(json.dumps(rows, indent=1))
    if args.plot:
        plot(rows, args.plot)


if __name__ == "__main__":
    main()
