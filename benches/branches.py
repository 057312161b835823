"""Holds the lengths and the support of each method's trees against the true ones, beside FastTree."""

import argparse
import hashlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from accuracy import fasttree_model, found_in
from programs import lsqtree, run

METHODS = ["infer --accurate", "fasttree", "matrix --accurate"]
COLUMNS = ["missed", "error", "at zero", "AUC", "true at 95", "found at 95", "seconds"]
# A shorter branch counts as one of no length.
NO_LENGTH = 1e-7


@dataclass
class Branch:
    length: float = 0.0
    support: float = 0.0
    is_inner: bool = False


def branches(newick: str) -> dict[int, Branch]:
    """The branches of a tree with plain names, each under a hash of its split."""
    # For each open clade, the exclusive or of its taxa's hashes, and their number.
    open_clades = [(0, 0)]
    nodes: list[tuple[int, int, float, float]] = []
    for opening, closing, label, length in re.findall(r"(\()|(?=[^(,;\s])(\))?([^(),:;\s]*):?([^(),;\s]*)", newick):
        if opening:
            open_clades.append((0, 0))
            continue
        key, size = open_clades.pop() if closing else (int(hashlib.sha1(label.encode()).hexdigest(), 16), 1)
        # A true tree may name its inner nodes.
        is_support = closing and label[:1].isdigit()
        nodes.append((key, size, float(length or 0), float(label) if is_support else 0.0))
        open_clades[-1] = (open_clades[-1][0] ^ key, open_clades[-1][1] + size)
    everything, tips = open_clades[0]
    found: dict[int, Branch] = {}
    for key, size, own_length, support in nodes:
        if size < tips:
            branch = found.setdefault(min(key, key ^ everything), Branch(is_inner=1 < size < tips - 1))
            branch.length += own_length
            branch.support = max(branch.support, support)
    return found


def figures(truth: str, tree: str) -> list[float]:
    """All columns but the seconds. The error is NaN if the true tree has no lengths."""
    true, found = branches(truth), branches(tree)
    shared = [key for key in true if key in found]
    total = sum(true[key].length for key in shared)
    error = sum(abs(found[key].length - true[key].length) for key in shared) / total if total else np.nan
    scale = 100 if max(branch.support for branch in found.values()) <= 1 else 1
    inner = {key: scale * branch.support for key, branch in found.items() if branch.is_inner}
    right = np.array([support for key, support in inner.items() if key in true])
    wrong = np.array([support for key, support in inner.items() if key not in true])
    missed = 1 - len(right) / sum(branch.is_inner for branch in true.values())
    at_zero = float(np.mean([found[key].length < NO_LENGTH for key in inner if key in true]))
    auc = float(np.mean(np.sign(right[:, None] - wrong[None, :]) + 1) / 2) if len(wrong) else 1.0
    high = [int(np.sum(supports >= 95)) for supports in (right, wrong)]
    return [missed, error, at_zero, auc, high[0] / max(sum(high), 1), high[0] / len(right)]


def tree_of(method: str, alignment: Path, scratch: Path) -> tuple[str, float]:
    """The tree and the seconds. The method 'matrix' is infer on the alignment's distances."""
    command, *flags = method.split()
    if command == "fasttree":
        result = run(["fasttree", *fasttree_model(alignment), "-gamma", "-quiet", str(alignment)])
        return result.output, result.seconds
    if command == "matrix":
        lsqtree("dist", alignment, "-o", scratch / "matrix.phy")
        alignment = scratch / "matrix.phy"
    result = lsqtree("infer", alignment, "--local-support", *flags)[0]
    return result.output, result.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="NAME.fasta[.gz] and NAME.true.nwk")
    parser.add_argument("--methods", nargs="+", default=METHODS, help="'fasttree', or 'infer' or 'matrix' with flags")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sets = found_in(args.folder, scratch)
        for method in args.methods:
            print(f"{method:24}" + "".join(f"{column:>12}" for column in COLUMNS))
            for family, pairs in sets.items():
                rows = []
                for alignment, truth in pairs:
                    tree, seconds = tree_of(method, alignment, scratch)
                    rows.append([*figures(truth.read_text(), tree), seconds])
                print(f"  {family:22}" + "".join(f"{value:12.3f}" for value in np.mean(rows, axis=0)), flush=True)


if __name__ == "__main__":
    main()
