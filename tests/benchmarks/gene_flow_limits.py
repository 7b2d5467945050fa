"""False maps, missed barriers, the standard error, and rasters of classes, in `gene_flow`.

    python -m tests.benchmarks.gene_flow_limits [POPULATIONS]

Each population is sampled twice, 200 individuals at a time, with no individual in both.
"""

import itertools
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

import geogenvar as ggv
from geogenvar.genetics.site_frequencies import Pooled
from geogenvar.migration.dissimilarity import Dissimilarity
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.sites import Sites
from tests.migration.scenarios import Scenario, unrelated_classes
from tests.population import BARRIER, population

MARKERS = [(500, "snp"), (20, "microsatellite")]


def true_step(field):
    """How much more the nearest pairs across the barrier differ than others as far apart."""
    sites = Sites.of(field.xy)
    values = Dissimilarity.of(Pooled(genotypes_of(field.samples()), sites)).matrix
    values, apart = squareform(values, checks=False), pdist(sites.xy)
    across = pdist(sites.xy[:, :1] > BARRIER) > 0
    near = across & (apart <= np.quantile(apart[across], 0.05))
    curve = np.polyfit(apart[~across & (apart < 4000)], values[~across & (apart < 4000)], 3)
    return values[near].mean() / np.polyval(curve, apart[near]).mean() - 1


def one_population(rng, markers, barrier, path):
    whole = population(rng, markers[0], markers=markers[1], barrier=barrier, shores=True)
    field, maps = whole.scattered(1000, rng), []
    step = true_step(field) if barrier else 0
    for part in (field[:200], field[200:400].with_gaps(rng)):
        scenario = Scenario("continuous", "barrier", part.samples())
        cover = scenario.raster(path, unrelated_classes(rng))
        flow = ggv.gene_flow(scenario.samples, cover, categorical=True, permutations=199)
        bands = ggv.sample_rasters(field[400:].samples(), {"m": flow.surface()})
        maps.append(bands[["m_gene_flow", "m_gene_flow_se"]].to_numpy().T)
        both = len(maps) == 2 and all(np.nanstd(values) for values, _ in maps)
        gaps = (maps[0][0] - maps[-1][0]) / np.hypot(maps[0][1], maps[-1][1])
        yield {
            "loci": markers[0],
            "barrier": barrier or 1,
            "mapped": flow.beats_uniform,
            "auc": scenario.score(flow) if flow.beats_uniform else np.nan,
            "step": step,
            "detectable": flow.detectable,
            "classes": flow.ranking["p_value"][0] <= 0.05,
            "agree": (np.abs(gaps[~np.isnan(gaps)]) < 1.96).mean() if both else np.nan,
        }


def main(populations=6):
    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    rows, cases = [], list(enumerate(itertools.product(MARKERS, (None, 0.05))))
    with tempfile.TemporaryDirectory() as folder:
        for number, (case, kind) in itertools.product(range(int(populations)), cases):
            rng = np.random.default_rng([25, number, case])
            for row in one_population(rng, *kind, Path(folder) / "cover.tif"):
                rows.append(row)
                print(*row.values(), file=sys.stderr, flush=True)
    summaries = {"mapped": ["sum", "size"], "classes": "sum", "auc": ["mean", "min"]}
    summaries |= {"step": "median", "detectable": "median", "agree": "mean"}
    print(pd.DataFrame(rows).groupby(["loci", "barrier"]).agg(summaries).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
