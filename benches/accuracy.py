"""The share of true splits that each method misses, beside FastTree, and the seconds that it takes."""

import argparse
import gzip
import re
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import simulate
from programs import lsqtree, run

METHODS = [
    "infer --accurate",
    "fasttree",
    "infer --balanced",
    "infer --criterion bme",
    "infer --power 4",
    "infer --criterion me --absolute-lengths",
    "infer",
    "build --method bionj",
    "build --method nj",
    "infer --power 0",
    "infer --criterion me",
]
FAMILIES = ["even", "uneven", "gappy", "protein"]

# For each family, its alignments with their true trees.
Sets = dict[str, list[tuple[Path, Path]]]


def evolved(family: str, tree: simulate.Lineage, rng: np.random.Generator) -> dict[str, str]:
    if family == "even":
        return simulate.evolve(tree, 500, rng)
    if family == "protein":
        return simulate.evolve_unevenly(tree, 150, rng, simulate.lg(), shape=0.8, stretch=5)
    sequences = simulate.evolve_unevenly(tree, 500, rng, simulate.GTR, shape=0.5, stretch=3)
    return simulate.with_gaps(tree, sequences, rng) if family == "gappy" else sequences


def simulated(folder: Path, taxa: int, replicates: int) -> Sets:
    sets: Sets = defaultdict(list)
    for family in FAMILIES:
        for seed in range(replicates):
            rng = np.random.default_rng(seed)
            tree = simulate.random_tree(taxa, rng)
            alignment, truth = folder / f"{family}_{seed}.fasta", folder / f"{family}_{seed}.true.nwk"
            alignment.write_text(simulate.fasta(evolved(family, tree, rng)))
            truth.write_text(simulate.newick(tree) + ";")
            sets[family].append((alignment, truth))
    return sets


def found_in(folder: Path, scratch: Path) -> Sets:
    """A family is a name without its last part, as in FAMILY_3."""
    sets: Sets = defaultdict(list)
    for truth in sorted(folder.glob("*.true.nwk")):
        name = truth.name.removesuffix(".true.nwk")
        alignment = folder / f"{name}.fasta"
        if not alignment.exists():
            # FastTree reads no compressed files.
            alignment = scratch / alignment.name
            alignment.write_bytes(gzip.decompress((folder / f"{name}.fasta.gz").read_bytes()))
        sets[re.sub(r"_[^_]*$", "", name)].append((alignment, truth))
    return sets


def fasttree_model(alignment: Path) -> list[str]:
    is_dna = lsqtree("build", alignment, "--method", "nj", "--model", "p")[1]["settings"]["alphabet"] == "dna"
    return ["-nt", "-gtr"] if is_dna else ["-lg"]


def measure(method: str, alignment: Path, truth: Path, found: Path) -> tuple[float, float]:
    """The share of the true splits that is missed, and the seconds."""
    if method == "fasttree":
        result = run(["fasttree", *fasttree_model(alignment), "-nosupport", "-quiet", str(alignment)])
    else:
        result = lsqtree(*method.split(), alignment)[0]
    found.write_text(result.output)
    own = lsqtree("compare", truth, truth)[1]["comparisons"][0]
    both = lsqtree("compare", truth, found)[1]["comparisons"][0]
    # Each counts a split that both trees have twice.
    return 1 - (both["splits"] - both["robinson_foulds"]) / own["splits"], result.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="NAME.fasta[.gz] and NAME.true.nwk (default: simulate)")
    parser.add_argument("--methods", nargs="+", default=METHODS, help="'fasttree', or a command with its flags")
    parser.add_argument("--taxa", type=int, default=200, help="of a simulated set")
    parser.add_argument("--replicates", type=int, default=8, help="of a simulated family")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sets = found_in(args.folder, scratch) if args.folder else simulated(scratch, args.taxa, args.replicates)
        if not sets:
            parser.error(f"{args.folder} has no NAME.true.nwk")
        print(f"{'':42}" + "".join(f"{family:>20}" for family in sets))
        for method in args.methods:
            line = f"{method:42}"
            for pairs in sets.values():
                missed, seconds = np.mean([measure(method, *pair, scratch / "found.nwk") for pair in pairs], axis=0)
                line += f"{missed:10.4f}{seconds:8.2f} s"
            print(line, flush=True)


if __name__ == "__main__":
    main()
