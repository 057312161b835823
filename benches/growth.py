"""How the cost of jobs on large trees and wide tables grows: each at one size, and at ten times that."""

import math
import random
import tempfile
from collections.abc import Callable
from pathlib import Path

from programs import LSQTREE, run


def ladder(taxa: int) -> str:
    return "(" * (taxa - 1) + "t0:0.01" + "".join(f",t{tip}:0.01):0.01" for tip in range(1, taxa)) + ";\n"


def random_tree(taxa: int) -> str:
    clades = [f"t{tip}" for tip in range(taxa)]
    while len(clades) > 1:
        # Moving a random clade to the end keeps each step short.
        for end in (-1, -2):
            other = random.randrange(len(clades) + end + 1)
            clades[end], clades[other] = clades[other], clades[end]
        clades.append(f"({clades.pop()},{clades.pop()})")
    return clades[0] + ";\n"


def dates(taxa: int) -> str:
    return "name,date\n" + "".join(f"t{tip},{2020 - 10 * tip / taxa + random.random() / 10}\n" for tip in range(taxa))


def wide_table(loci: int) -> str:
    rows = [["FILE", *(f"locus{locus}" for locus in range(loci))]]
    rows += [[f"t{taxon}", *random.choices(["3", "10", "17"], k=loci)] for taxon in range(8)]
    return "".join("\t".join(row) + "\n" for row in rows)


def many_trees(count: int) -> str:
    return "".join(random_tree(100) for _ in range(100)) * (count // 100)


# Each job has its smaller size, its arguments, and what makes its files a and b.
JOBS: list[tuple[int, str, list[Callable[[int], str]]]] = [
    (40_000, "consensus a", [ladder]),
    (40_000, "support --transfer --tree a b", [random_tree, random_tree]),
    (10_000, "compare a b", [lambda _: random_tree(100), many_trees]),
    (200_000, "infer a", [wide_table]),
    (10_000, "fit a --midpoint", [ladder]),
    (10_000, "fit a --dates b", [ladder, dates]),
]

if __name__ == "__main__":
    random.seed(1)
    print("| job | n | seconds | MB | seconds at 10 n | MB | ratio | that of n log n |\n" + "|---" * 8 + "|")
    for size, arguments, makers in JOBS:
        runs = []
        for count in (size, 10 * size):
            with tempfile.TemporaryDirectory() as folder:
                for name, make in zip("ab", makers, strict=False):
                    Path(folder, name).write_text(make(count))
                runs.append(run([LSQTREE, *arguments.split()], Path(folder)))
        cells = " | ".join(f"{each.seconds:.2f} | {each.megabytes:.0f}" for each in runs)
        ratio, allowed = runs[1].seconds / runs[0].seconds, 10 * math.log(10 * size) / math.log(size)
        print(f"| `{arguments}` | {size:,} | {cells} | {ratio:.1f} | {allowed:.1f} |", flush=True)
