"""How often MLPE's own p-value and AIC find an effect that is not there.

    python -m tests.benchmarks.mlpe_calibration [DATA_SETS]

Each data set is 80 individuals at 256 SNPs from a population in continuous space, on uniform land.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geogenvar as ggv
from tests.migration.scenarios import Scenario, unrelated
from tests.population import population


def one_study(field, rng, path):
    samples = field.samples()
    surface = np.exp(unrelated(rng, 12) / 2)
    raster = Scenario("continuous", "uniform", samples).raster(path, surface)
    options = {"model": "mlpe", "permutations": 0}
    distance = ggv.matrix_regression(samples, **options).table
    tested = options | {"permutations": 199, "seed": 1}
    variable = ggv.matrix_regression(samples, raster, **tested).table
    circuit = ggv.circuit_distances(samples, raster)
    aic = ggv.compare_distances(samples, circuit, **options).table["aic"]
    return {
        "distance, Wald": distance.eval("abs(coefficient / standard_error)")[0] >= 1.96,
        "raster, Wald": variable.eval("abs(coefficient / standard_error)")[1] >= 1.96,
        "raster, p_value": variable["p_value"][1] <= 0.05,
        "circuit wins by 2 in AIC": aic[1] < aic[0] - 2,
    }


def main(data_sets=200):
    warnings.simplefilter("ignore")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(int(data_sets)):
            rng = np.random.default_rng([2002, number])
            whole = population(rng, 256, size=1000, sigma=0.06, generations=60, shores=True)
            fields = {
                "no structure": whole.scattered(80, rng).shuffled(rng),
                "sites that differ, in no pattern": whole.at_sites(16, 5, rng).shuffled(rng),
                "isolation by distance": whole.scattered(80, rng),
            }
            for name, field in fields.items():
                rows.append({"data": name} | one_study(field, rng, Path(folder) / "r.tif"))
    print(pd.DataFrame(rows).groupby("data", sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
