"""Ponds that differ in no spatial order, with GPS scatter, and every test run on them."""

import numpy as np
import pandas as pd

import geogenvar as ggv
from tests.population import SIDE, Field


def ponds(rng, n_ponds=12, size=10, scatter=20.0, n_loci=10, fst=0.08):
    """An island model. The samples have no column of sites."""
    pools = [rng.dirichlet(np.ones(8) * 2) for _ in range(n_loci)]
    own = [[rng.dirichlet(p * (1 - fst) / fst) for p in pools] for _ in range(n_ponds)]
    calls = [np.stack([rng.choice(8, (size, 2), p=p) for p in pond], 1) for pond in own]
    xy = rng.uniform(0, SIDE, (n_ponds, 2)).repeat(size, axis=0)
    return Field(xy + rng.normal(0, scatter, xy.shape), np.vstack(calls).astype(np.int8))


def p_values(rng, permutations=199):
    """Each test's p-value on one data set, with no option of the sampling design."""
    field = ponds(rng)
    samples, test = field.samples(), {"permutations": permutations}
    waves = rng.normal(0, 3 / SIDE, (2, 6))
    rain = np.cos(field.xy @ waves + rng.uniform(0, 7, 6)).sum(axis=1)
    warped = field.xy + 0.2 * SIDE * np.sin(field.xy @ waves[:, :2])
    cost = np.hypot(*(warped[:, None] - warped).T)
    regression = ggv.matrix_regression(samples, variables=pd.DataFrame({"rain": rain}), **test)
    comparison = ggv.compare_distances(samples, cost, **test)
    frame = samples.to_geodataframe().assign(sex=rng.choice(["f", "m"], len(samples)))
    sexes = ggv.Samples.from_geodataframe(frame, samples.loci, crs="planar")
    curves = ggv.point_process(samples, **test)
    local = ggv.local_autocorrelation(samples).table["p_adjusted"]
    return {
        "variogram": ggv.variogram(samples, **test).p_value,
        "directional_variograms": ggv.directional_variograms(samples, **test).p_value,
        "variogram_map": ggv.variogram_map(samples, **test).p_value,
        "anisotropy": ggv.anisotropy(samples, **test).p_value,
        "correlogram": ggv.correlogram(samples, **test).p_value,
        "group_correlograms": ggv.group_correlograms(sexes, by="sex", **test).p_value,
        "kinship_slope": ggv.kinship_slope(samples, **test).p_value,
        "isolation_by_distance": ggv.isolation_by_distance(samples, **test).p_value,
        "matrix_regression, distance": regression.table["p_value"][0],
        "matrix_regression, variable": regression.table["p_value"][1],
        "compare_distances, distance": comparison.table["p_value"][0],
        "compare_distances, cost": comparison.table["p_value"][1],
        "spatial_pca": ggv.spatial_pca(samples, **test).p_global,
        "point_process": curves._p_values["moran"],
        "local_autocorrelation": local.min(),
        "join_counts": ggv.join_counts(samples, locus="L0").table["p_two_tailed"].min(),
        "hardy_weinberg": ggv.hardy_weinberg(samples).table["p_adjusted"].min(),
        "gene_flow": float(not ggv.gene_flow(samples).beats_uniform),
    }
