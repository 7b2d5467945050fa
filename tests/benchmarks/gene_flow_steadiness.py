"""How far the wolves' map moves with the seed, a turn of the coordinates, or one wolf fewer.

    python -m tests.benchmarks.gene_flow_steadiness

It needs `GEOGENVAR_REFERENCE_DATA`.
"""

import os
import warnings
from pathlib import Path

import numpy as np

import geogenvar as ggv
from tests.migration.scenarios import turned


def main():
    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    folder = Path(os.environ["GEOGENVAR_REFERENCE_DATA"]) / "real" / "wolves"
    wolves = ggv.read(folder / "wolves.bed", coords=folder / "wolves.coord", crs=4326)
    wolves, rows = turned(wolves, 0), np.arange(len(wolves))
    first = ggv.gene_flow(wolves).table.set_index("id")
    changes = {
        "seed": [(wolves, seed) for seed in range(8)],
        "turn": [(turned(wolves, angle), None) for angle in (30, 77, 200)],
        "one wolf fewer": [(wolves[rows != row], None) for row in rows[::25]],
    }
    for name, runs in changes.items():
        for samples, seed in runs:
            flow = ggv.gene_flow(samples, seed=seed)
            moves = (flow.table.set_index("id")["gene_flow"] - first["gene_flow"]).abs().dropna()
            most, errors = 2 ** moves.max(), (moves / first["gene_flow_se"]).max()
            print(name, flow.beats_uniform, flow.options["smoothing"], end=" ")
            print(f"median {2 ** moves.median():.2f}, most {most:.2f}-fold, {errors:.1f} SE")


if __name__ == "__main__":
    main()
