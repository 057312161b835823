"""Random trees and sequences for the benchmarks. Run alone, it writes an alignment: simulate.py TAXA SITES SEED."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass
class Lineage:
    """A node, with the length of the branch above it."""

    length: float
    children: list["Lineage"]
    name: str = ""


def random_tree(taxa: int, rng: np.random.Generator, ladder: bool = False) -> Lineage:
    """Splits a random tip, or the newest, until there are enough. Branches average 0.02."""
    root = Lineage(0.0, [])
    tips = [root]
    while len(tips) < taxa:
        parent = tips.pop(-1 if ladder else int(rng.integers(len(tips))))
        parent.length *= 20 / taxa if ladder else 1
        parent.children = [Lineage(rng.exponential(0.02), []) for _ in range(2)]
        tips += parent.children
    for number, place in enumerate(rng.permutation(taxa), 1):
        tips[place].name = f"t{number}"
        tips[place].length += 0.005
    return root


def felsenstein_tree(taxa: int, rng: np.random.Generator) -> Lineage:
    """Felsenstein's (1997) design: a Yule process of rate 1, and a rate of 1/15 or 1/5 on each branch."""
    root = Lineage(0.0, [])
    tips = [(root, 0.0)]
    while len(tips) < taxa:
        parent, _ = tips.pop(int(rng.integers(len(tips))))
        parent.children = [Lineage(0.0, []), Lineage(0.0, [])]
        tips += [(child, float(rng.choice([1 / 15, 1 / 5]))) for child in parent.children]
        wait = rng.exponential(1 / len(tips))
        for tip, rate in tips:
            tip.length += wait * rate
    for number, (tip, _) in enumerate(tips, 1):
        tip.name = f"t{number}"
    return root


def evolve(root: Lineage, sites: int, rng: np.random.Generator, ratio: float = 0.5) -> dict[str, str]:
    """Kimura's model with this ratio of transitions to transversions; 0.5 is Jukes and Cantor's."""
    letters = np.frombuffer(b"AGCT", np.uint8)
    found = {}
    stack = [(root, rng.integers(4, size=sites, dtype=np.uint8))]
    while stack:
        node, above = stack.pop()
        slow = np.exp(-2 * node.length / (ratio + 1))
        fast = np.exp(-(2 * ratio + 1) * node.length / (ratio + 1))
        chances = np.array([1 + slow + 2 * fast, 1 + slow - 2 * fast, 1 - slow, 1 - slow]) / 4
        states = above ^ rng.choice(4, size=sites, p=chances.clip(0)).astype(np.uint8)
        stack += [(child, states) for child in node.children]
        if not node.children:
            found[node.name] = letters[states].tobytes().decode()
    return dict(sorted(found.items(), key=lambda item: int(item[0][1:])))


@dataclass
class Model:
    """A reversible model of substitution. The exchange rates are a lower triangle, row by row."""

    letters: bytes
    exchanges: list[float]
    frequencies: list[float]

    def rate_matrix(self) -> np.ndarray:
        """Scaled to one substitution in a unit of length."""
        rates = np.zeros((len(self.letters), len(self.letters)))
        rates[np.tril_indices(len(self.letters), -1)] = self.exchanges
        rates = (rates + rates.T) * self.frequencies
        rates -= np.diag(rates.sum(axis=1))
        return rates / -(np.diag(rates) @ self.frequencies)


GTR = Model(b"ACGT", [1.3, 4.0, 0.8, 0.9, 5.5, 1.0], [0.30, 0.21, 0.24, 0.25])


def lg() -> Model:
    """Le and Gascuel's protein model, from the program's own table."""
    source = (Path(__file__).resolve().parents[1] / "src/data/distance/rate_tables.rs").read_text()
    numbers = [float(number) for number in re.findall(r"\d+\.\d+", source.partition("const LG")[2])]
    return Model(b"ARNDCQEGHILKMFPSTWYV", numbers[:190], numbers[190:210])


def evolve_unevenly(
    root: Lineage, sites: int, rng: np.random.Generator, model: Model, shape: float, stretch: float
) -> dict[str, str]:
    """Each site has its own rate, from a gamma distribution of this shape and with mean `stretch`."""
    letters = np.frombuffer(model.letters, np.uint8)
    values, vectors = np.linalg.eig(model.rate_matrix())
    inverse = np.linalg.inv(vectors)
    site_rates = rng.gamma(shape, stretch / shape, size=(sites, 1))
    frequencies = np.array(model.frequencies) / sum(model.frequencies)
    found = {}
    stack = [(root, rng.choice(len(letters), size=sites, p=frequencies))]
    while stack:
        node, above = stack.pop()
        chances = ((vectors[above] * np.exp(values * site_rates * node.length)) @ inverse).real
        states = (chances.cumsum(axis=1)[:, :-1] < rng.random((sites, 1))).sum(axis=1)
        stack += [(child, states) for child in node.children]
        if not node.children:
            found[node.name] = letters[states].tobytes().decode()
    return dict(sorted(found.items(), key=lambda item: int(item[0][1:])))


def family(kind: str, taxa: int, rng: np.random.Generator) -> tuple[Lineage, dict[str, str]]:
    """A true tree and its alignment. `yule` is easy; the others are short, far apart, and uneven in their rates."""
    tree = random_tree(taxa, rng)
    if kind == "yule":
        return tree, evolve(tree, 1000, rng)
    if kind == "noisy":
        return tree, evolve_unevenly(tree, 200, rng, GTR, shape=0.5, stretch=2)
    return tree, evolve_unevenly(tree, 150, rng, lg(), shape=0.8, stretch=5)


def with_gaps(root: Lineage, sequences: dict[str, str], rng: np.random.Generator) -> dict[str, str]:
    """A tenth of the branches delete up to 20 sites from their clades, and a fifth of the sequences are fragments."""
    sites = len(next(iter(sequences.values())))
    gappy = {}
    stack = [(root, np.zeros(sites, bool))]
    while stack:
        node, above = stack.pop()
        is_gap = above.copy()
        if rng.random() < 0.1:
            start = rng.integers(sites)
            is_gap[start : start + rng.integers(1, 21)] = True
        stack += [(child, is_gap) for child in node.children]
        if node.children:
            continue
        if rng.random() < 0.2:
            start = rng.integers(sites - sites // 3)
            is_gap[:start] = True
            is_gap[start + sites // 3 :] = True
        letters = np.frombuffer(sequences[node.name].encode(), np.uint8)
        gappy[node.name] = np.where(is_gap, ord("-"), letters).astype(np.uint8).tobytes().decode()
    return {name: gappy[name] for name in sequences}


def fasta(sequences: dict[str, str]) -> str:
    return "".join(f">{name}\n{sequence}\n" for name, sequence in sequences.items())


def newick(node: Lineage) -> str:
    """Without its semicolon; only for trees of ordinary depth."""
    return f"({','.join(map(newick, node.children))})" if node.children else node.name


if __name__ == "__main__":
    taxa, sites, seed = map(int, sys.argv[1:4])
    generator = np.random.default_rng(seed)
    sys.stdout.write(fasta(evolve(random_tree(taxa, generator), sites, generator)))
