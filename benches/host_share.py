"""The host's share of a GPU run: its CPU time, over that of the same job with --device cpu.

The GPU is a test card, which is lavapipe underneath, so the time of lavapipe's own threads is taken off.
"""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import simulate
from programs import LSQTREE

CARDS = Path(__file__).resolve().parents[1] / "tests/cli/cards.sh"


def host_seconds(arguments: list[str], environment: dict[str, str]) -> float:
    command = [LSQTREE, *arguments, "--quiet"]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as job:
        messages = job.stderr.read() if job.stderr else ""
        _, status, usage = os.wait4(job.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed: {messages}")
    return usage.ru_utime + usage.ru_stime - sum(map(float, re.findall(r"closed after (\S+)", messages)))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        drivers = subprocess.check_output([CARDS, folder, "discrete-1"], text=True).strip()
        environment = os.environ | {"VK_DRIVER_FILES": drivers, "VK_ICD_FILENAMES": drivers}
        alignment = Path(folder, "a.fasta")
        # A replicate's time is the difference between one batch and two, which leaves out what is done once.
        for taxa, batch in [(500, 32), (2000, 4), (5000, 0)]:
            alignment.write_text(simulate.fasta(simulate.family("yule", taxa, np.random.default_rng(taxa))[1]))
            seconds = []
            for device in ["gpu", "cpu"]:
                flags = [str(alignment), "--device", device]
                if batch:
                    job = ["bootstrap", *flags, "--batch", str(batch), "--replicates"]
                    one, two = (host_seconds([*job, str(count)], environment) for count in (batch, 2 * batch))
                    seconds.append((two - one) / batch)
                else:
                    seconds.append(host_seconds(["infer", *flags], environment))
            name = f"a replicate of {taxa} taxa" if batch else f"infer from {taxa} sequences"
            print(f"{name:28}{seconds[0]:8.4f} s of{seconds[1]:8.4f} s: {seconds[0] / seconds[1]:.3f}", flush=True)


if __name__ == "__main__":
    main()
