"""The empirical variogram."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import (
    check_pair_counts,
    choose_classes,
    class_options,
    class_table,
    with_sites,
)
from geogenvar.analysis.inputs import (
    DistancesLike,
    Provenance,
    as_samples,
    default_distances,
    distances_option,
    matrix_between,
    separation_of,
)
from geogenvar.base.arrays import Floats, MatrixLike, ratio
from geogenvar.base.choices import Closed, EstimatorName, Gaps
from geogenvar.base.errors import InputError, check_finite
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MeasureName
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.inference.envelopes import Envelope, PermutationTest
from geogenvar.pairs.selection import Classes, Sectors, Selection
from geogenvar.pairs.separation import Planar
from geogenvar.pairs.sums import sum_by_locus
from geogenvar.pairs.weighted import GivenWeights
from geogenvar.plotting.curves import small_classes
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.variography.curve import Source
from geogenvar.variography.estimator import Estimator
from geogenvar.variography.result import Variogram


def variogram(
    samples: SamplesLike,
    measure: MeasureName = "gene_diversity",
    *,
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
    pair_weights: MatrixLike | None = None,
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
) -> Variogram:
    """Estimate genetic diversity by distance between individuals (Wagner et al. 2005).

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    measure : str
        "gene_diversity" (two gene copies, one from each individual, differ), "allele_frequency"
        (half the squared difference in allele shares, as in ggene), "molecular_variance" (half the
        squared difference in repeats) or "genotypic_diversity" (the genotypes differ).
    breaks : sequence of float, optional
        Rising class edges, in metres whenever there is a CRS.
    lag, max_distance, n_classes : optional
        Instead of `breaks`: the width of classes, their reach, or their number. By default, up to
        about 15 classes of a round width reach half the largest distance.
    equal_counts : bool
        Put about as many pairs in each class.
    closed : {"right", "left"}
        The edge that a class includes. Coincident individuals form a class of their own.
    direction, tolerance : float
        Keep only pairs within `tolerance` of this azimuth, in degrees clockwise from north.
    distances : "geodesic" or matrix, optional
        Replaces straight lines on the plane. In a matrix, infinity means not connected.
    clones : bool, str or sequence, optional
        Weigh a pair by 1/(NᵢNⱼ), N being the samples of a genet, and by 0 within a genet. True
        takes genets from the genotypes; or name a column, or give a label for each sample. By
        default every sample counts.
    pair_weights : matrix, optional
        Your own weight, from 0 up, for each pair. A labelled matrix is matched by ID. Permutations
        leave the weights with the positions.
    permutations : int
        Test the curve by moving genotypes among individuals, or among genets, this many times.
    sites : str, sequence or False, optional
        A column, or a label for each sample, that names sites. Between sites, the tests and fits
        exchange whole sites. By default, sites are shared positions or tight clusters of
        positions. False exchanges individuals, as other programs do.
    strata : str or sequence, optional
        A column, or a label for each sample. Genotypes move only within a stratum.
    quantiles : (float, float)
        The bounds of the pointwise envelope, `null_low` and `null_high`.
    alpha : float
        The level of the progressive Bonferroni test and of the global envelope.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    estimator : {"mean", "robust", "cressie_hawkins"}
        The last two average fourth roots, which resists outlying pairs. "cressie_hawkins" corrects
        the bias as for one normal variable, and "robust" from these data's own pair values.
    by_locus : bool
        Also compute each locus's own variogram.
    locus_weights : float, sequence or mapping, optional
        1/L each by default; 1 sums over loci.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, which turns fragment lengths into repeats.
    gaps : {"adjusted", "plain"}
        Scale a pair's value by the diversity of the loci typed in both, so that missing calls make
        no pattern, or take the plain mean over those loci.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Variogram
        A row for each distance class. Its `fit` fits a model.

    Notes
    -----
    Each pair is compared at the loci typed in both, and one that shares none is not counted.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> curve = ggv.variogram(plants, breaks=[0, 1000, 4000, 8000], clones=True)
    >>> curve.table[["upper", "n_pairs", "value"]].round(2)
        upper  n_pairs  value
    0  1000.0      787   0.83
    1  4000.0     8509   0.85
    2  8000.0    13950   0.86
    """
    with resources(**compute):
        samples = as_samples(samples)
        distances = distances if direction is not None else default_distances(samples, distances)
        chosen = PairMeasure(genotypes_of(samples), measure, locus_weights, motif, gaps=gaps)
        separation, provenance = separation_of(samples, distances)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        given = None if pair_weights is None else _checked_weights(pair_weights, samples)
        method = Estimator(sampling, chosen, estimator, separation, weighted=given is not None)
        testing = PermutationTest.checked(permutations, seed, quantiles, alpha)
        classes = choose_classes(
            separation,
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        )
        directions = None if direction is None else [direction]
        result = estimate(
            method,
            classes,
            provenance,
            directions=directions,
            tolerance=tolerance,
            by_locus=by_locus,
            testing=testing,
            distances=distances_option(distances),
            pair_weights=given,
        )[0]
        check_pair_counts(result._table, classes)
        return result


def estimate(
    method: Estimator,
    classes: Classes,
    provenance: Provenance,
    *,
    directions: Sequence[float] | None = None,
    tolerance: float = 22.5,
    by_locus: bool = False,
    testing: PermutationTest | None = None,
    distances: str = "planar",
    pair_weights: Floats | None = None,
) -> list[Variogram]:
    """Compute a variogram for each direction, or one for all, in a single pass over the pairs."""

    def chosen(angles: Sequence[float] | None) -> Selection:
        plain = classes if angles is None else _sectors(classes, angles, tolerance)
        return plain if pair_weights is None else GivenWeights(plain, pair_weights)

    selection, weighted = chosen(directions), method.genets is not None or pair_weights is not None
    if by_locus:
        if method.name != "mean":
            raise InputError("`by_locus=True` needs `estimator=mean`. Leave out one of the two.")
        products = method.measure.products(weighted=False)
        loci = np.array(sum_by_locus(products, selection, genets=method.genets))
    sums, values = method.estimate(selection, "Variogram")
    options = method.options | class_options(classes) | {"distances": distances}
    if pair_weights is not None:
        options["pair_weights"] = "matrix"
    if testing is not None:
        permuted = method.permuted(selection, testing.permutations, testing.seed)
        options |= testing._asdict()
    results, within = [], method.exchange.within_sites(selection)
    for index, direction in enumerate([None] if directions is None else directions):
        first = index * classes.n_bins
        table = class_table(classes, sums, slice(first, first + classes.n_bins))
        rows = table.index.to_numpy()
        table = table.reset_index(drop=True).assign(value=values[first + rows])
        if weighted:
            table["effective_pairs"] = sums.weight[0, first + rows]
        table, null = with_sites(table, within[first + rows]), None
        if testing is not None:
            null = Envelope(permuted.take(first + rows), testing, small_classes(table))
            table = table.assign(**null.columns(), significant=null.progressive())
        locus_table = _locus_table(method, table, *loci[:, first + rows]) if by_locus else None
        if locus_table is not None:
            columns = locus_table["value"].to_numpy().reshape(-1, len(table)).T
            names = [f"value_{locus}" for locus in method.samples.loci]
            table = pd.concat([table, pd.DataFrame(columns, table.index, names)], axis=1)
        own = chosen(None if direction is None else [direction])
        sector = {"direction": direction, "tolerance": None if direction is None else tolerance}
        results.append(
            Variogram(
                _provenance=provenance,
                _options=options | sector,
                _table=table,
                conventional=method.conventional,
                _by_locus=locus_table,
                _null=null,
                _within=within[first + rows],
                _source=Source(method, own, rows),
            )
        )
    return results


def _locus_table(
    method: Estimator, classes: pd.DataFrame, total: Floats, pairs: Floats
) -> pd.DataFrame:
    """A row for each locus and class, from sums shaped (classes, loci)."""
    loci, pairs = method.samples.loci, pairs.T.ravel()
    weighted = "effective_pairs" in classes
    count = {"effective_pairs": pairs} if weighted else {"n_pairs": pairs.astype(np.int64)}
    estimates = method.measure.conventional_by_locus(method.genets)
    return pd.DataFrame(
        {
            "locus": np.repeat(np.array(loci, object), len(classes)),
            "lower": np.tile(classes["lower"], len(loci)),
            "upper": np.tile(classes["upper"], len(loci)),
            **count,
            "value": np.maximum(0, ratio(total.T.ravel(), pairs)),
            "conventional": np.repeat(estimates, len(classes)),
        }
    )


def _checked_weights(matrix: MatrixLike, samples: Samples) -> Floats:
    """The weights of pairs, scaled so that the largest is one whole pair."""
    weights = matrix_between(matrix, samples, "matrix of weights")
    np.fill_diagonal(weights, 0)
    if weights.min() < 0 or not 0 < weights.max() < np.inf:
        raise InputError("`pair_weights=` must be finite and not negative, and some above zero.")
    return weights / weights.max()


def _sectors(classes: Classes, directions: Sequence[float], tolerance: float) -> Sectors:
    if not isinstance(classes.separation, Planar):
        raise InputError("Directions are taken on the plane. Leave out `distances=`.")
    if not 0 < check_finite("tolerance", tolerance) <= 90:
        raise InputError(f"`tolerance=` is half a sector's angle, up to 90°, not {tolerance:g}.")
    return Sectors(
        classes, [check_finite("direction", angle) % 180 for angle in directions], tolerance
    )
