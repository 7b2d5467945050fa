"""Kernel estimates of the pair correlation and of genetic similarity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import largest_distance
from geogenvar.analysis.inputs import as_samples, on_plane
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import check_integer, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.genetics.recoding import focus, focus_options, one_locus, require_room
from geogenvar.inference.envelopes import Envelope, PermutationTest
from geogenvar.inference.exchange import Exchange
from geogenvar.pairs.kinds import KindValue
from geogenvar.pairs.separation import Planar
from geogenvar.pairs.sums import sum_pairs
from geogenvar.pairs.values import Constant, PairValue
from geogenvar.pairs.weighted import Kernels
from geogenvar.point_patterns.joins import (
    JoinCurves,
    join_table,
    permute_joins,
    weight_matrices,
)
from geogenvar.point_patterns.radii import choose_radii
from geogenvar.point_patterns.result import PointProcess
from geogenvar.samples.individuals import coordinates_of, genotypes_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.polygons import PolygonsLike, polygon_file
from geogenvar.space.window import Window

_STATISTICS = ("moran", "coancestry", "alleles_in_common")


def point_process(
    samples: SamplesLike,
    *,
    window: PolygonsLike | Sequence[float] | None = None,
    r: Sequence[float] | None = None,
    bandwidth: float | None = None,
    locus: str | None = None,
    allele: str | int | None = None,
    permutations: int = 0,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    quantiles: Sequence[float] = (0.025, 0.975),
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> PointProcess:
    """Analyse a fully mapped plot as a marked point process (Shimatani and Takahashi 2003).

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        Every individual in the window, if the pair correlation is to mean anything.
    window : (xmin, ymin, xmax, ymax) or polygons, optional
        The area that was searched: a rectangle in the samples' CRS, or a GeoDataFrame in any CRS,
        a file or a shapely geometry. By default it is guessed from the points, with a warning.
    r : sequence of float, optional
        Rising distances, in metres whenever there is a CRS, below the window's short side. By
        default about 50, from the bandwidth to a third of that side.
    bandwidth : float, optional
        The half-width δ of the Epanechnikov kernel; 0.15/√density by default.
    locus : str, optional
        Use only this locus, and give the `joins` of its genotypes. By default, all loci.
    allele : optional
        Take the locus's other alleles as one, *: the paper's six joins, and the mark correlation.
    permutations : int
        Random labellings, which shuffle genotypes over the positions, for envelopes and tests.
    sites, strata, quantiles : optional
        Who is exchanged with whom, and the bounds of the envelopes, as for `variogram`.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    PointProcess
        A row for each distance, with a column for each curve.

    Notes
    -----
    The pair correlation uses every individual. Genetic curves compare each pair at the loci typed
    in both, and depend on the window only through the default distances and bandwidth.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv").subset("data/habitats.gpkg")
    >>> curves = ggv.point_process(plants, window="data/habitats.gpkg", r=[500], bandwidth=400)
    >>> curves.table[["r", "moran"]].round(2)
           r  moran
    0  500.0   0.05
    """
    with resources(**compute):
        samples, permutations = as_samples(samples), check_integer("permutations", permutations)
        seed, rng = seeded(seed)
        genotypes, types = focus(genotypes_of(samples), locus, allele), None
        if genotypes.n_loci == 1:
            locus = genotypes.loci[0]
            genotypes, types = one_locus(genotypes, "Joins")
        statistics = {name: PairStatistic(genotypes, name, unbiased=True) for name in _STATISTICS}
        statistics["moran"].require_variation()
        plane, provenance = on_plane(samples)
        separation, n = Planar(plane.xy), len(samples)
        largest_distance(separation)
        if window is None:
            area = Window.around(plane.xy)
            warn(
                "There is no `window=`, so the convex hull of the individuals, a "
                "little enlarged, is used. The pair correlation and product densities depend on "
                "that guess."
            )
        else:
            area = Window.given(
                window, coordinates_of(samples), samples.crs, plane.crs, samples.ids
            )
            provenance = replace(provenance, sources=provenance.sources + polygon_file(window))
        radii = choose_radii(area, n, r, bandwidth)
        kernels = Kernels(separation, radii.r, radii.bandwidth)

        if types is not None:
            require_room(len(types.labels), kernels.n_bins)

        values: dict[str, PairValue] = {k: each.pair_value() for k, each in statistics.items()}
        weights = {} if types is None else weight_matrices(types, statistics)
        if types is not None and allele is not None:
            marks = types.counts / types.counts.sum(axis=1, keepdims=True)
            marks /= statistics["moran"].frequencies
            for mark, name in zip(marks.T, ("", "_others"), strict=True):
                weights[f"mark_correlation{name}"] = np.outer(mark, mark)
                values[f"mark_correlation{name}"] = KindValue(types.of, np.outer(mark, mark))
        sums = sum_pairs([Constant(n), *values.values()], kernels, label="Point process")
        # The paper sums over ordered pairs, which counts each of ours twice.
        to_density = 2 / (2 * np.pi * radii.r * radii.set_covariance)
        columns: dict[str, Floats] = {
            "r": radii.r,
            "n_pairs": sums.n_pairs[0],
            "pair_correlation": sums.weight[0] * to_density / (n / area.area) ** 2,
            "product_density": sums.weight[0] * to_density,
            **dict(zip(values, sums.mean[1:], strict=True)),
        }
        exchange, by_join, p_values = (
            Exchange.of(Sampling.of(samples, False, sites, strata)),
            None,
            {},
        )
        if testing := PermutationTest.checked(permutations, seed, quantiles):
            if types is not None:
                by_join = permute_joins(types, kernels, exchange.orders(permutations, rng))
            for name, value in values.items():
                curves = exchange.curves(
                    [value], kernels, permutations, np.random.default_rng(seed)
                )
                null = Envelope.of_similarity(curves, testing)
                columns |= {f"{name}_{key}": column for key, column in null.columns().items()}
                p_values[name] = null.whole.p_value

        options: dict[str, Any] = {
            "window": "guessed" if window is None else "given",
            "window_area": area.area,
            "r": tuple(radii.r.tolist()),
            "bandwidth": radii.bandwidth,
            **focus_options(locus, allele),
            **exchange.options,
            "permutations": permutations,
            "quantiles": tuple(quantiles),
            "seed": seed if permutations else None,
        }
        joins = None
        if types is not None:
            joins = JoinCurves(
                _provenance=provenance,
                _options=options,
                _table=join_table(
                    types, kernels, weights, to_density, area.area, by_join, quantiles
                ),
                _weights={
                    k: pd.DataFrame(w, types.labels, types.labels) for k, w in weights.items()
                },
            )
        return PointProcess(
            _provenance=provenance,
            _options=options,
            _table=pd.DataFrame(columns),
            density=n / area.area,
            _p_values=p_values,
            _joins=joins,
            _types=types,
            _window=area,
            _xy=plane.xy,
        )
