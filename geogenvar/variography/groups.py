"""A variogram for each group or polygon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from geogenvar.analysis.classes import check_pair_counts, choose_classes
from geogenvar.analysis.grouped import stacked
from geogenvar.analysis.inputs import (
    MIN_INDIVIDUALS,
    DistancesLike,
    as_samples,
    default_distances,
    distance_matrix,
    distances_option,
    separation_of,
)
from geogenvar.base.choices import Closed, EstimatorName, Gaps
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MeasureName
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.inference.envelopes import PermutationTest
from geogenvar.inference.significance import p_text
from geogenvar.pairs.selection import Classes
from geogenvar.samples.groups import group_rows
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.polygons import PolygonsLike, polygon_file
from geogenvar.variography.empirical import estimate
from geogenvar.variography.estimator import Estimator
from geogenvar.variography.grouped import Variograms


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupVariograms(Variograms):
    """A variogram for each group: ``result["north"]`` is one, and `table` stacks them all."""

    _name = "group_variograms"
    _title = "Variograms by group"
    _key = "group"

    def summary(self) -> str:
        tested = "permutations" in self._options
        phrases = {
            key: f"{curve.conventional:.4g} in {curve._provenance.n_individuals:,} individuals"
            + (f" ({p_text(curve.p_value)})" if tested and not np.isnan(curve.p_value) else "")
            for key, curve in self._parts.items()
        }
        text = f"Conventional estimate by group: {self._listed(phrases)}."
        if tested:
            text += (
                " Each p is the global envelope test of structure within that group, uncorrected "
                "for the number of groups. It does not compare them."
            )
        return text


def group_variograms(
    samples: SamplesLike,
    measure: MeasureName = "gene_diversity",
    *,
    by: str,
    polygons: PolygonsLike | None = None,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    direction: float | None = None,
    tolerance: float = 22.5,
    distances: DistancesLike | None = None,
    clones: ClonesIfAsked = None,
    permutations: int = 0,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    quantiles: Sequence[float] = (0.025, 0.975),
    alpha: float = 0.05,
    seed: int | None = None,
    estimator: EstimatorName = "mean",
    by_locus: bool = False,
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> GroupVariograms:
    """Estimate a variogram within each group, on the same classes.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    measure : str
        How the genetic difference of a pair is measured, as for `variogram`.
    by : str
        The column that names the groups: of `polygons` if those are given, else of the samples.
    polygons : GeoDataFrame or file, optional
        Areas in any CRS, as for `Samples.split`.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    direction, tolerance : float
        Keep only pairs within `tolerance` degrees of this azimuth, clockwise from north.
    distances : "geodesic" or matrix, optional
        Distances to use instead of straight lines. In a matrix, infinity means not connected.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    permutations : int
        How often genotypes are shuffled for the tests; 0 for no test.
    sites, strata, quantiles, alpha : optional
        What the permutations exchange, and the levels of the envelopes, as for `variogram`.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    estimator : {"mean", "robust", "cressie_hawkins"}
        How the pairs of a class are averaged, as for `variogram`.
    by_locus : bool
        Also compute the curve of each locus.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    gaps : {"adjusted", "plain"}
        Allow for the diversity of the loci that a pair lacks, or use only the others as they are.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    GroupVariograms
        A variogram for each group.

    Notes
    -----
    Default classes are drawn from the group with the most individuals. A group of under three, or
    at one position, is left out with a warning. Clones are weighted within each group. A matrix or
    labels are given for all the samples.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> areas = ggv.group_variograms(plants, by="habitat", polygons="data/habitats.gpkg")
    >>> round(areas["forest"].conventional, 2)
    0.84
    """
    with resources(**compute):
        samples = as_samples(samples)
        distances = distances if direction is not None else default_distances(samples, distances)
        testing = PermutationTest.checked(permutations, seed, quantiles, alpha)
        matrix = None
        if distances is not None and not isinstance(distances, str):
            matrix = distance_matrix(distances, samples)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        groups, left_out = {}, []
        for key, rows in group_rows(samples, polygons, by).items():
            part = samples[rows]
            within = distances if matrix is None else matrix[np.ix_(rows, rows)]
            separation, provenance = separation_of(part, within)
            if len(part) < MIN_INDIVIDUALS or separation.largest() <= separation.rounding:
                left_out.append(key)
            else:
                groups[key] = part, rows, separation, provenance
        fault = f"under {MIN_INDIVIDUALS} individuals, or all at one position"
        if not groups:
            raise InputError(f"Every group has {fault}. Name another column with `by=`.")
        if left_out:
            warn(f"The groups {format_names(left_out)} were left out: they have {fault}.")
        classes = choose_classes(
            max((group[2] for group in groups.values()), key=lambda separation: separation.size),
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        )
        curves = {}
        for key, (part, rows, separation, provenance) in groups.items():
            chosen = PairMeasure(genotypes_of(part), measure, locus_weights, motif, gaps=gaps)
            (curves[key],) = estimate(
                Estimator(sampling.among(rows), chosen, estimator, separation),
                Classes(separation, classes.breaks, closed),
                provenance,
                directions=None if direction is None else [direction],
                tolerance=tolerance,
                by_locus=by_locus,
                testing=testing,
                distances=distances_option(distances),
            )
    table = stacked(curves, "group")
    check_pair_counts(table, classes, "classes within groups")
    provenances = [curve._provenance for curve in curves.values()]
    return GroupVariograms(
        _provenance=replace(
            provenances[0],
            sources=provenances[0].sources + polygon_file(polygons),
            n_individuals=len(np.unique(np.concatenate([group[1] for group in groups.values()]))),
            distance_error=max(provenance.distance_error for provenance in provenances),
        ),
        _options=next(iter(curves.values()))._options | {"by": by},
        _table=table,
        _parts=curves,
    )
