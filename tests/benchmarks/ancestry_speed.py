"""`ancestry` beside fastmixture, which must be installed, on admixed SNPs and one thread."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from geogenvar.borders.admixture import aligned
from tests.support import write_bed

# Individuals, SNPs, sources, F_ST, and the Dirichlet parameter of the shares.
DESIGNS = [(400, 8000, 3, 0.1, 0.3), (300, 5000, 5, 0.05, 0.2), (300, 3000, 3, 0.03, 1.0)]


def admixed(rng, n, n_loci, k, fst, alpha):
    """Dosages with 3% missing, and the true shares."""
    p, scale = rng.uniform(0.05, 0.95, (n_loci, 1)), (1 - fst) / fst
    shares = rng.dirichlet(np.full(k, alpha), n).T
    dosages = rng.binomial(
        2, (rng.beta(p * scale, (1 - p) * scale, (n_loci, k)) @ shares).clip(0, 1)
    )
    dosages = dosages[np.abs(dosages.mean(axis=1) - 1) < 0.96]
    return np.where(rng.random(dosages.shape) < 0.03, 3, dosages), shares


def apart(shares, reference):
    return np.sqrt(np.mean((aligned(shares, reference) - reference) ** 2))


def main():
    for seed, design in enumerate(DESIGNS, 10):
        rng, k = np.random.default_rng(seed), design[2]
        dosages, truth = admixed(rng, *design)
        with tempfile.TemporaryDirectory() as folder:
            stem = Path(folder, "snps")
            write_bed(stem, dosages, rng.uniform(0, 1e4, (design[0], 2)))
            files = [f"{stem}.bed", "--coords", f"{stem}.xy", "--crs", "planar"]
            peer = ["-c", "from fastmixture.main import main; main()", "--bfile", stem, "--K", k]
            ours = ["-m", "geogenvar", "ancestry", *files, "--k", k, "-o", f"{stem}.csv"]
            seconds = []
            for command in (ours, [*peer, "--out", stem]):
                start = time.perf_counter()
                arguments = [sys.executable, *map(str, command), "--threads", "1"]
                subprocess.run(arguments, check=True, capture_output=True)
                seconds.append(time.perf_counter() - start)
            found = np.loadtxt(f"{stem}.csv", delimiter=",", skiprows=1, usecols=range(1, k + 1)).T
            theirs = np.loadtxt(next(Path(folder).glob("*.Q"))).T
        print(
            f"{design}: {apart(found, theirs):.3f} from fastmixture; from the truth "
            f"{apart(found, truth):.3f} against {apart(theirs, truth):.3f}; "
            f"{seconds[1] / seconds[0]:.1f} times as fast ({seconds[0]:.1f} s)"
        )


if __name__ == "__main__":
    main()
