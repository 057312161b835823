"""Prunes tips from true trees, and counts those that `add` and APPLES-2 put back on their own branches."""

import argparse
import json
import random
import re
import tempfile
from pathlib import Path

from accuracy import found_in
from programs import LSQTREE, run

Split = frozenset[str]
TOKEN = re.compile(r"\(|\)[^(),;{]*|\{\d+\}|[^(),;{]+")


def clades(newick: str) -> list[tuple[Split, int | None]]:
    """The taxa below each branch in postorder, with the number that a jplace tree gives it. Names must be plain."""
    found: list[tuple[Split, int | None]] = []
    open_clades: list[set[str]] = [set()]
    for token in TOKEN.findall(re.sub(r"\[[^]]*\]|\s", "", newick)):
        if token == "(":
            open_clades.append(set())
        elif token.startswith("{"):
            found[-1] = (found[-1][0], int(token[1:-1]))
        else:
            clade = open_clades.pop() if token.startswith(")") else {token.split(":")[0]}
            open_clades[-1] |= clade
            found.append((frozenset(clade), None))
    return found


def side(clade: Split, old: Split) -> Split:
    """Of a split of the old taxa, the side without the first."""
    return old - clade if min(old) in clade else clade & old


def true_branches(tree: list[Split], taxon: str, old: Split) -> set[Split]:
    """The branch of the pruned tree that a taxon hung on; at a node, all that meet there."""
    parent = next(at for at, clade in enumerate(tree) if taxon in clade and not clade.isdisjoint(old))
    siblings, left = [], tree[parent] & old
    for clade in reversed(tree[:parent]):
        if not left.isdisjoint(clade):
            siblings.append(clade)
            left -= clade
    return {side(clade, old) for clade in [*siblings, tree[parent]]}


def right_places(jplace: Path, truths: dict[str, set[Split]], old: Split) -> int:
    placed = json.loads(jplace.read_text())
    below = {number: clade for clade, number in clades(placed["tree"])}
    edge = placed["fields"].index("edge_num")
    chosen = {entry["n"][0]: below.get(entry["p"][0][edge], old) for entry in placed["placements"]}
    return sum(side(clade, old) in truths[taxon] for taxon, clade in chosen.items())


def prepare(alignment: Path, truth: Path, count: int, seed: int, folder: Path) -> tuple[dict[str, set[Split]], Split]:
    """Writes old.fasta, new.fasta and old.nwk, and returns the true branches and the old taxa."""
    records = {record.split()[0]: ">" + record for record in alignment.read_text().split(">")[1:]}
    new = random.Random(seed).sample(sorted(records), count)
    old = frozenset(records) - set(new)
    (folder / "old.fasta").write_text("".join(records[taxon] for taxon in sorted(old)))
    (folder / "new.fasta").write_text("".join(records[taxon] for taxon in new))
    (folder / "old.txt").write_text("\n".join(sorted(old)))
    pruned = run([LSQTREE, "consensus", str(truth), "--taxa", str(folder / "old.txt"), "--quiet"]).output
    (folder / "old.nwk").write_text(re.sub(r":[^,);]+|(?<=\))[^,);]+", "", pruned))
    tree = [clade for clade, _ in clades(truth.read_text())]
    return {taxon: true_branches(tree, taxon, old) for taxon in new}, old


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="NAME.fasta[.gz] and NAME.true.nwk, of DNA")
    parser.add_argument("--only", default="", help="the sets whose names begin with this")
    parser.add_argument("--pruned", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    commands = {
        "add": [LSQTREE, "add", "old.fasta", "new.fasta", "--tree", "old.nwk", "--jplace", "out.jplace"],
        "APPLES-2": ["run_apples.py", "-s", "old.fasta", "-q", "new.fasta", "-t", "old.nwk", "-o", "out.jplace"],
    }
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for pairs in found_in(args.folder, scratch).values():
            for alignment, truth in pairs:
                if not alignment.name.startswith(args.only):
                    continue
                truths, old = prepare(alignment, truth, args.pruned, args.seed, scratch)
                line = f"{alignment.stem:24}"
                for program, command in commands.items():
                    seconds = run(command, scratch).seconds
                    line += f"{program:>12} {right_places(scratch / 'out.jplace', truths, old):4} in {seconds:6.2f} s"
                print(line, flush=True)


if __name__ == "__main__":
    main()
