"""Experiments: `felsenstein` (his comparison of searches), `scaling` (size and shape)."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import simulate
from programs import lsqtree, phylip, score


def unweighted_scores(seed: int) -> list[float]:
    """Of the default search, the thorough one, De Soete's method and FITCH; then 1 if two sequences are equal."""
    rng = np.random.default_rng(seed)
    sequences = simulate.evolve(simulate.felsenstein_tree(20, rng), 300, rng, ratio=2)
    with tempfile.TemporaryDirectory() as folder:
        alignment, matrix = Path(folder, "a.fasta"), Path(folder, "a.phy")
        alignment.write_text(simulate.fasta(sequences))
        if lsqtree("dist", alignment, "-o", matrix)[1]["missing_distances"]:
            # FITCH cannot leave out a saturated pair.
            lsqtree("dist", alignment, "--model", "p", "-o", matrix)
        jobs = ["infer", "infer --search thorough", "build --method desoete"]
        scores = [lsqtree(*job.split(), matrix, "--power", "0")[1]["trees"][0]["score"] for job in jobs]
        fitch = score(matrix, phylip("fitch", matrix, "G\nP\n0\nY\n").output, "--power", "0")
        return [*scores, fitch, float(len(set(sequences.values())) < 20)]


def scaling() -> None:
    rng = np.random.default_rng(0)

    def evolved(taxa: int, sites: int = 1000, ladder: bool = False) -> dict[str, str]:
        return simulate.evolve(simulate.random_tree(taxa, rng, ladder), sites, rng)

    sets = {f"Yule {taxa}": evolved(taxa) for taxa in (1000, 4000, 10_000, 20_000)}
    sets["ladder 4000"] = evolved(4000, ladder=True)
    sets["40 sites 4000"] = evolved(4000, sites=40)
    sets["identical 4000"] = sets["Yule 1000"] | {f"copy{k}": sets["Yule 1000"]["t1"] for k in range(3000)}
    with tempfile.TemporaryDirectory() as folder:
        alignment = Path(folder, "a.fasta")
        for name, sequences in sets.items():
            alignment.write_text(simulate.fasta(sequences))
            result = lsqtree("infer", alignment, "--model", "jc69", "--device", "cpu")[0]
            print(f"{name:16}{result.seconds:8.2f} s{result.megabytes:7.0f} MB", flush=True)


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        if sys.argv[1:] == ["felsenstein"]:
            default, thorough, desoete, fitch, twins = np.transpose(list(pool.map(unweighted_scores, range(100))))
            print(f"100 data sets, {twins.sum():.0f} with identical sequences")
            for name, own in (("default", default), ("thorough", thorough)):
                for rival, other in (("desoete", desoete), ("fitch", fitch)):
                    better, worse = (own < other * (1 - 1e-6)).sum(), (own > other * (1 + 1e-6)).sum()
                    print(f"{name} against {rival}: better in {better}, worse in {worse}")
        elif sys.argv[1:] == ["scaling"]:
            scaling()
        else:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
