"""A test of isotropy that keeps the spatial structure: randomisation in a spectral basis.

Under an isotropic model, the genotypes' scores on the eigenvectors of its covariance matrix are
uncorrelated, and have equal variance once scaled. Flipping their signs, and exchanging those of
similar scale, gives data with the same structure by distance but no preferred direction. All loci
move together, so linkage is kept, and only the matrix of pair values is needed.

That null is exact for Gaussian fields, and a little narrow for patches with sharp edges. So where
loci are many, the contrast must also stand out from its own variation among runs of loci.
"""

import itertools
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints, kernel, ratio
from geogenvar.base.matrix_products import sandwich
from geogenvar.base.runtime import map_tasks, require_memory, serially, stop_if_abandoned
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.significance import mahalanobis_p_value
from geogenvar.pairs.separation import straight_distances
from geogenvar.pairs.values import GroupMeans, PairValue, to_matrix
from geogenvar.variography.models import Model

MIN_INDIVIDUALS = 20
# With fewer loci the two checks agree less, and together would reject well under their level.
MANY_LOCI = 20
_RUNS = 40
_RATIOS = (1.25, 1.5, 2, 3, 5, 10, 20)
# The non-centrality that a chi-square test with 2 degrees of freedom shows four times in five.
_USUALLY = 9.63
_RINGS = 100
_SWEEPS = 30
_TILE = 256
_LOOKUPS_PER_TASK = 1e8


class Spectrum(NamedTuple):
    """Symmetric matrices in the scaled basis. The sum of their product is a contrast."""

    values: Floats
    contrasts: Floats  # Two: north-south against east-west, and one diagonal against the other.


class Outcome(NamedTuple):
    """Both are NaN where there is no test."""

    p_value: float = np.nan
    detectable: float = np.nan  # The least ratio of ranges that would usually show.


def check_size(n: int) -> None:
    """Refuse a test whose matrices would not fit."""
    what = f"The test of isotropy on {n:,} individuals"
    require_memory(12 * 8.0 * n * n, what, "Use a subset, or `permutations=0`")


def isotropy_test(
    measure: PairMeasure,
    genets: Ints | None,
    xy: Floats,
    model: Model,
    reach: float,
    permutations: int,
    seed: int,
) -> Outcome:
    """The chance of as large a contrast between directions, among pairs up to `reach` apart.

    `xy` places each individual, or each genet. `model` is one exponential structure fitted to all
    directions. NaN if directions cannot be compared, as along a transect.
    """
    values, distance = to_matrix(_of_units(measure, genets)), straight_distances(xy, xy)
    (term,), rng = model.structures, np.random.default_rng(seed)
    scale = term.range if term.size > 0 else reach
    used = ~np.isnan(values) & (distance > 0) & (distance <= reach)
    weights = serially(lambda: _contrast_weights(xy, distance, used, min(scale, 2 * reach)))
    if weights is None:
        return Outcome()
    spectrum = _spectrum(values, distance, weights, model, scale)
    orders, signs = _shuffles(len(spectrum.values), permutations, rng)
    size = max(1, int(_LOOKUPS_PER_TASK / len(xy) ** 2))
    tasks = [(orders[i : i + size], signs[i : i + size]) for i in range(0, len(orders), size)]
    nulls = [np.vstack(map_tasks(shuffled_contrasts, spectrum, tasks, "Isotropy"))]
    n_loci = measure.genotypes.n_loci
    if n_loci >= MANY_LOCI and measure.record.terms is not None:
        edges = np.linspace(0, n_loci, min(n_loci, _RUNS) + 1).astype(int)
        runs = [slice(start, stop) for start, stop in itertools.pairwise(edges)]
        by_run = np.array(map_tasks(_run_contrast, (measure, genets, weights), runs, local=True))
        nulls.append(np.einsum("pr,rc->pc", _signs((permutations + 1, len(runs)), rng), by_run))
    least = serially(lambda: _least_ratio(xy, weights, model, scale, nulls[0]))
    return Outcome(max(map(mahalanobis_p_value, nulls)), least)


def _least_ratio(xy: Floats, weights: Floats, model: Model, scale: float, null: Floats) -> float:
    """The ratio of ranges whose expected contrast would usually stand out, along most axes."""
    first, second = np.nonzero(np.triu(weights[0], 1))
    steps, weight = (xy[first] - xy[second]) @ [1, 1j] / scale, 2 * weights[:, first, second]
    inverse = np.linalg.pinv(null.T @ null / len(null), rcond=1e-10, hermitian=True)
    turned = [steps * np.exp(1j * np.pi * k / 4) for k in range(4)]
    below = (0.0, 1.0)
    for stretch in _RATIOS:
        lengths = (np.sqrt(way.real**2 * stretch + way.imag**2 / stretch) for way in turned)
        expected = (model.structures[0].size * weight @ np.expm1(-3 * h) for h in lengths)
        size = float(np.mean([contrast @ inverse @ contrast for contrast in expected]))
        if size >= _USUALLY:
            return float(np.interp(_USUALLY**0.5, np.sqrt([below[0], size]), [below[1], stretch]))
        below = (size, stretch)
    return np.inf


def _of_units(measure: PairMeasure, genets: Ints | None) -> PairValue:
    value = measure.pair_value()
    return value if genets is None else GroupMeans(value, genets)


def _run_contrast(shared: tuple[PairMeasure, Ints | None, Floats], run: slice) -> Floats:
    """What a run of loci adds to the contrasts. A pair untyped there adds nothing."""
    whole, genets, weights = shared
    measure = whole.part(run)
    value, n = _of_units(measure, genets), weights.shape[1]
    sums, weighted = np.zeros(2), np.zeros((2, 2))
    sides = [slice(start, min(n, start + _TILE)) for start in range(0, n, _TILE)]
    for rows, columns in itertools.combinations_with_replacement(sides, 2):
        stop_if_abandoned()
        values = value.tile(np.r_[rows], np.r_[columns]).ravel()
        known, times = ~np.isnan(values), 1 + (rows != columns)
        both = np.array([values if known.all() else np.where(known, values, 0), known])
        sums += times * both.sum(axis=1)
        weighted += times * (both @ weights[:, rows, columns].reshape(2, -1).T)
    return (weighted[0] - np.nan_to_num(ratio(*sums)) * weighted[1]) * measure.weights.sum()


def _spectrum(
    values: Floats, distance: Floats, weights: Floats, model: Model, scale: float
) -> Spectrum:
    own = np.nanmean(np.diagonal(values))
    values = np.where(np.isnan(values), model(distance), values)
    covariance = np.expm1(-3 * distance / scale)
    covariance -= covariance.mean(axis=0)
    covariance -= covariance.mean(axis=1, keepdims=True)
    # The constant vector is given the least eigenvalue, and dropped.
    spread, basis = serially(lambda: np.linalg.eigh(covariance - 1 / len(values)))
    spread, basis = np.maximum(spread[:0:-1], 0), np.ascontiguousarray(basis[:, :0:-1])
    noise = max(model.nugget - own, 1e-3 * np.abs(values).mean())
    deviation = np.sqrt(noise + model.structures[0].size * spread)
    scales = np.outer(deviation, deviation)
    contrasts = np.array([sandwich(basis, weight) * scales for weight in weights])
    return Spectrum(sandwich(basis, values) / scales, contrasts)


def _contrast_weights(xy: Floats, distance: Floats, used: Flags, scale: float) -> Floats | None:
    """Weights on the pairs, by the cosine and the sine of twice their azimuth.

    They are largest where a change of range shows most. They add up to zero for each individual and
    in each narrow ring of distance, so that neither an odd individual nor any isotropic variogram
    gives a contrast.
    """
    if not used.any():
        return None
    n, (first, second) = len(xy), np.nonzero(np.triu(used, 1))
    apart = distance[first, second]
    edges = np.quantile(np.tile(apart, 2), np.linspace(0, 1, min(_RINGS, n // 4) + 1)[1:-1])
    ring, rings = np.searchsorted(edges * (1 + 1e-9), apart), len(edges) + 1
    counts = sum(np.bincount(end * rings + ring, minlength=n * rings) for end in (first, second))
    counts, links = np.reshape(counts, (n, rings)) * 1.0, used * 1.0
    double = 2 * np.arctan2(*(xy[first] - xy[second]).T)
    size, weights, before = apart * np.exp(-3 * apart / scale), np.zeros((2, n, n)), 0.0
    for matrix, weight in zip(weights, (np.cos(double) * size, np.sin(double) * size), strict=True):
        # What is taken off a pair is a term for each of its members, and one for its ring.
        own, shared = np.zeros(n), np.zeros(rings)
        of_rows = np.bincount(first, weight, n) + np.bincount(second, weight, n)
        of_rings, partners = 2 * np.bincount(ring, weight, rings), counts.sum(axis=1)
        for _ in range(_SWEEPS):
            left = of_rows - partners * own - links @ own - counts @ shared
            own += np.nan_to_num(ratio(left, 2 * partners))
            shared = np.nan_to_num(ratio(of_rings - 2 * own @ counts, counts.sum(axis=0)))
        before += 2 * np.abs(weight).sum()
        matrix[first, second] = weight - own[first] - own[second] - shared[ring]
        matrix += matrix.T
    return weights if np.abs(weights).sum() > 0.1 * before else None


def _shuffles(size: int, permutations: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The identity, then random signs and orders within runs of 2, 3, 4... eigenvectors.

    A plane has about that many waves of each length.
    """
    runs = np.searchsorted(np.cumsum(np.arange(2, size + 3)), np.arange(size), side="right")
    return Exchange(size, strata=runs).orders(permutations, rng), _signs(
        (permutations + 1, size), rng
    )


def _signs(shape: tuple[int, int], rng: np.random.Generator) -> Ints:
    """A row of ones, then rows of random signs."""
    signs = rng.choice(np.array([-1, 1], np.int8), shape)
    signs[0] = 1
    return signs


def shuffled_contrasts(spectrum: Spectrum, task: tuple[Ints, Floats]) -> Floats:
    """The two contrasts under each of some orders and signs."""
    out = np.zeros((len(task[0]), 2))
    _shuffled_products(*spectrum, task[0].astype(np.uint32), task[1].astype(float), out)
    return out


@kernel
def _shuffled_products(
    values: Floats, contrasts: Floats, orders: Ints, signs: Floats, out: Floats
) -> None:
    for a in range(len(values)):
        first, second = contrasts[0, a], contrasts[1, a]
        for p in range(len(orders)):
            order, sign, row = orders[p], signs[p], values[orders[p, a]]
            cosine, sine = 0.0, 0.0
            for b in range(a):
                value = sign[b] * row[order[b]]
                cosine += first[b] * value
                sine += second[b] * value
            out[p, 0] += 2 * sign[a] * cosine + first[a] * row[order[a]]
            out[p, 1] += 2 * sign[a] * sine + second[a] * row[order[a]]
