"""Genetic and other distances side by side, a row a pair, and what they share beyond distance."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geogenvar.analysis.inputs import Provenance, distance_matrix, on_plane
from geogenvar.base.arrays import Flags, Floats, MatrixLike
from geogenvar.base.choices import Gaps
from geogenvar.base.errors import InputError, check_integer, format_names, warn
from geogenvar.base.runtime import require_memory
from geogenvar.base.seeds import seeded
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MeasureName
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.mantel import mantel
from geogenvar.inference.significance import tail_probability, usually_shown
from geogenvar.inference.spectral import matrix_products, moran_basis, random_signs
from geogenvar.landscape.points import as_points
from geogenvar.landscape.variables import (
    Environment,
    EnvironmentLike,
    Variable,
    orthonormal,
    read_environment,
)
from geogenvar.pairs.separation import straight_distances
from geogenvar.pairs.values import to_matrix
from geogenvar.samples.individuals import genotypes_of
from geogenvar.sampling.design import Sampling
from geogenvar.space.raster_names import Categorical, distinct

GEOGRAPHIC = "geographic"
MIN_INDIVIDUALS = 10
# A variable is one trend across the area if a plane explains this share of its variance.
_TREND = 0.8
# Where a curve of distance may bend, as shares of the pairs. Variograms bend most near zero.
_KNOTS = (0, 0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 1)


@dataclass(frozen=True, eq=False)
class PairTable:
    """The pairs that have a genetic distance and a finite value of every predictor."""

    genetic: Floats
    predictors: dict[str, Floats]  # Geographic distance first.
    used: Flags  # (individuals, individuals), above the diagonal only
    xy: Floats
    provenance: Provenance
    options: dict[str, Any]
    exchange: Exchange
    trends: frozenset[str]  # The variables that are one trend across the area.

    def test(self, name: str, others: list[str]) -> tuple[float, float, float]:
        """A partial correlation, its one-sided p-value, and the least that would usually show.

        The predictor and genetic distance first lose what the `others` explain. Geographic distance
        is then tested by permuting what is left of genetic distance. Any other predictor is held to
        any curve of geographic distance too, and tested by spectral randomisation. If nothing of it
        is left, the numbers are NaN.
        """
        both = np.column_stack([self.genetic, self.predictors[name]])
        left = both = both - both.mean(axis=0)
        held = np.array([standardised(self.predictors[other]) for other in others]).T
        if name != GEOGRAPHIC:
            left, held = (
                residuals_of(both, self._curve),
                residuals_of(held, self._curve) if others else held,
            )
        if others:
            left = residuals_of(left, orthonormal(held))
        sizes = np.linalg.norm(left, axis=0)
        if (sizes <= 1e-7 * np.linalg.norm(both, axis=0)).any():
            return np.nan, np.nan, np.nan
        first, second = (left / sizes).T
        correlation, permutations = float(first @ second), self.options["permutations"]
        if not permutations:
            return correlation, np.nan, np.nan
        matrices, rng = (self._square(first), self._square(second)), self._rng()
        if name == GEOGRAPHIC:
            return correlation, mantel(*matrices, permutations, rng, self.exchange).p_value, np.nan
        signs = random_signs(len(self.xy), permutations, rng)
        sums = matrix_products(self._basis, *matrices, signs)
        # A trend is one or two of the spatial patterns, whose signs leave it much as it was.
        least = (
            np.inf if name in self.trends else np.mean(sums[1:] / 2) + usually_shown(sums[1:] / 2)
        )
        return correlation, float(tail_probability(sums[0], sums[1:], "high")), float(least)

    def _square(self, values: Floats) -> Floats:
        """A symmetric matrix of the pairs' values, with 0 elsewhere."""
        matrix = np.zeros(self.used.shape)
        matrix[self.used] = values
        return matrix + matrix.T

    @cached_property
    def _curve(self) -> Floats:
        return curve_basis(self.predictors[GEOGRAPHIC])

    @cached_property
    def _basis(self) -> Floats:
        return moran_basis(self.xy)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options["seed"])


def pair_table(
    sampling: Sampling,
    environment: EnvironmentLike | None,
    distances: MatrixLike | Mapping[str, MatrixLike] | None,
    *,
    measure: MeasureName,
    motif: ByLocus | None,
    categorical: Categorical,
    gaps: Gaps,
    permutations: int,
    seed: int | None,
) -> PairTable:
    """Check the options of a regression on distances, and list its pairs."""
    permutations = check_integer("permutations", permutations)
    samples, clonality = sampling.samples, sampling.clonality
    points, (plane, provenance) = as_points(samples), on_plane(samples)
    read = Environment([], (), {})
    if environment is not None:
        read = read_environment(points, environment, categorical)
    given = _named_matrices(distances)
    distinct([GEOGRAPHIC, *(variable.name for variable in read.variables), *given])
    kept = clonality.one_of_each_genet(plane.xy, read.complete(points))
    n, xy = len(kept), plane.xy[kept]
    if n < MIN_INDIVIDUALS or len(np.unique(xy, axis=0)) < 4:
        raise InputError(
            f"A regression on distances needs {MIN_INDIVIDUALS} individuals at 4 positions, and "
            f"there are {n} at {len(np.unique(xy, axis=0))}. Add individuals, or widen the subset."
        )
    per_pair = 4 * len(_KNOTS) + 6 * (len(read.variables) + len(given))
    require_memory(4 * n * n * per_pair, f"A regression on {n:,} individuals", "Use a subset")
    chosen = PairMeasure(genotypes_of(samples[kept]), measure, None, motif, gaps=gaps)
    genetic = to_matrix(chosen.pair_value(), "Genetic distances")
    matrices = {GEOGRAPHIC: straight_distances(xy, xy)}
    matrices |= {variable.name: _differences(variable) for variable in read.at(kept)}
    for name, matrix in given.items():
        matrices[name] = distance_matrix(matrix, samples)[np.ix_(kept, kept)]
    used = _usable(genetic, matrices)
    columns = {name: matrix[used] for name, matrix in matrices.items()}
    for name, values in (("genetic", genetic[used]), *columns.items()):
        if not Variable(name, values).varies():
            raise InputError(
                f"The distance {name!r} is the same for every pair, so nothing can be related to "
                "it. Check the data that it came from."
            )
    options = chosen.options | read.options | {"distances": tuple(given)}
    exchange = Exchange.of(sampling.without_clones().among(kept))
    options |= exchange.options | {"clones": clonality.option, "permutations": permutations}
    options["seed"] = seeded(seed)[0] if permutations else None
    files = [f for m in given.values() for f in getattr(m, "_provenance", provenance).sources]
    provenance = replace(
        provenance, n_individuals=n, sources=(*provenance.sources, *read.files, *files)
    )
    trends = frozenset(
        v.name for v in read.at(kept) if v.classes is None and _is_trend(v.values, xy)
    )
    return PairTable(genetic[used], columns, used, xy, provenance, options, exchange, trends)


def _is_trend(values: Floats, xy: Floats) -> bool:
    left = residuals_of(standardised(values), orthonormal(xy - xy.mean(axis=0)))
    return bool(left.var() < 1 - _TREND)


def curve_basis(distances: Floats) -> Floats:
    """Orthonormal columns that span broken lines through the distances, the constant included."""
    knots = np.unique(np.quantile(distances, _KNOTS))
    tents = [np.interp(distances, knots, peak) for peak in np.eye(len(knots))]
    return orthonormal(np.column_stack(tents))


def residuals_of(values: Floats, basis: Floats) -> Floats:
    """What is left after regression on orthonormal columns."""
    return values - basis @ (basis.T @ values)


def standardised(values: Floats) -> Floats:
    """With a mean of 0 and a standard deviation of 1."""
    return (values - values.mean()) / values.std()


def _named_matrices(distances: Any) -> dict[str, Any]:
    if distances is None:
        return {}
    given = distances if isinstance(distances, Mapping) else {"cost": distances}
    if any(isinstance(matrix, str | os.PathLike) for matrix in given.values()):
        raise InputError(
            "`distances=` takes matrices here, such as those of cost_distances, alone or in a "
            "mapping by name. Straight lines are always included."
        )
    return {str(name): matrix for name, matrix in given.items()}


def _differences(variable: Variable) -> Floats:
    gaps = np.abs(variable.values[:, None] - variable.values)
    return gaps if variable.classes is None else (gaps > 0).astype(float)


def _usable(genetic: Floats, matrices: dict[str, Floats]) -> Flags:
    pairs = np.triu(np.ones(genetic.shape, bool), 1)
    used = pairs & ~np.isnan(genetic)
    faults = ["they share no typed locus"] if (used != pairs).any() else []
    if apart := [name for name, matrix in matrices.items() if np.isinf(matrix).any()]:
        used &= np.isfinite([matrices[name] for name in apart]).all(axis=0)
        faults.append(f"they are not connected in {format_names(apart)}")
    if faults:
        lost = f"{(pairs & ~used).sum():,} of {pairs.sum():,} pairs"
        if used.sum() < 3 * (len(_KNOTS) + len(matrices)):
            raise InputError(f"{lost} cannot be used, as {' or '.join(faults)}. Too few are left.")
        warn(f"{lost} are left out, as {' or '.join(faults)}.")
    return used
