"""What the engine needs for variograms of the environment: a separation and two pair values."""

import copy
from functools import partial

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.runtime import map_tasks
from geogenvar.genotypes.genotypes import AlleleCounts
from geogenvar.pairs.products import Factors, Products
from geogenvar.pairs.separation import ROUNDING_ULPS, Separation
from geogenvar.pairs.terms import Terms
from geogenvar.pairs.values import TILE_SIZE

_ROWS_AT_ONCE = 2048


class Euclidean:
    """Straight lines in any number of dimensions, such as environmental variables."""

    def __init__(self, coordinates: Floats) -> None:
        self.size = len(coordinates)
        self.coordinates = coordinates
        self.points: Floats | None = coordinates
        self.rounding = ROUNDING_ULPS * float(np.spacing(np.abs(coordinates).max()))

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        from scipy.spatial.distance import cdist

        return cdist(self.coordinates[rows], self.coordinates[columns])

    def largest(self) -> float:
        # The ends of the longest pair are too far from the centre for most points to be one.
        away = np.linalg.norm(self.coordinates - self.coordinates.mean(axis=0), axis=1)
        everyone = np.arange(self.size)
        at_least = self.tile(everyone[[away.argmax()]], everyone).max()
        ends = everyone[away + away.max() >= at_least * (1 - 1e-9)]
        parts = np.array_split(ends, -(-len(ends) // TILE_SIZE))
        return max(float(self.tile(part, ends).max()) for part in parts)


class AlongCurve:
    """The value that a curve of distance gives each pair: interpolated, and flat past its ends."""

    tile_size = TILE_SIZE
    depth = 10

    def __init__(self, separation: Separation, distances: Floats, values: Floats) -> None:
        self.size = separation.size
        self.separation = separation
        self.curve = distances, values

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return np.interp(self.separation.tile(rows, columns), *self.curve)


class Residual(Products):
    """A measure of diversity, once its features have been regressed on a design.

    Every measure is half the squared difference of some features (allele shares, or mean repeat
    counts), plus terms for the diversity within each individual. The first part is taken of the
    residuals, and the second stays. Each locus is fitted over the individuals typed at it.
    """

    def __init__(self, raw: Products, design: Floats, weights: Floats) -> None:
        self.raw, self.design, self.weights = raw, design, weights
        fits = map_tasks(Residual._fit, self, raw.blocks, "Regression", local=True)
        self.slopes = {loci.start: fit[0] for loci, fit in zip(raw.blocks, fits, strict=True)}
        # Sums of squares of the features: what the design explains, what it would by chance, all.
        self.explained, self.by_chance, self.total = np.sum([fit[1] for fit in fits], axis=0)
        super().__init__(raw.genotypes, raw.terms, scale=raw.scale, distance=True)

    def factors(self, individuals: Ints, loci: slice, *, pooled: bool) -> Factors:
        view = copy.copy(self.raw)
        view.terms = partial(self._terms, self.design[individuals])
        return view.factors(individuals, loci, pooled=pooled)

    def _terms(self, design: Floats, counts: AlleleCounts, loci: slice) -> Terms:
        terms, typed = self.raw.terms(counts, loci), counts.typed
        residuals = (terms.features - design @ self.slopes[loci.start]) * typed[:, terms.locus]
        change = (terms.features**2 - residuals**2) * terms.coefficient / 2
        own = AlleleCounts(change, counts.copies, terms.locus).per_locus(change)
        return terms._replace(features=residuals, own=own if terms.own is None else own + terms.own)

    def _fit(self, loci: slice) -> tuple[Floats, Floats]:
        """The weighted least-squares slopes of each feature, and the sums of squares."""
        size, k = self.design.shape
        nothing: Floats = np.zeros(1)
        gram = cross = squares = typed = nothing
        for rows in np.array_split(np.arange(size), -(-size // _ROWS_AT_ONCE)):
            counts = self.raw.genotypes.counts(rows, loci)
            terms, x, weights = self.raw.terms(counts, loci), self.design[rows], self.weights[rows]
            weighted = x * weights[:, None]
            gram = gram + counts.typed.T @ (weighted[:, :, None] * x[:, None]).reshape(-1, k * k)
            cross = cross + terms.features.T @ weighted
            squares, typed = squares + weights @ terms.features**2, typed + weights @ counts.typed
        gram = gram.reshape(-1, k, k)
        inverse = np.linalg.pinv(gram, 1e-10, hermitian=True)
        slopes = np.einsum("fij,fj->if", inverse[terms.locus], cross)
        # The design's first column is the constant.
        of_mean = cross[:, 0] ** 2 / np.maximum(gram[terms.locus, 0, 0], 1e-300)
        total = squares - of_mean
        chance = (np.einsum("lij,lji->l", inverse, gram) - 1) / np.maximum(typed - 1, 1)
        parts = [(slopes * cross.T).sum(axis=0) - of_mean, total * chance[terms.locus], total]
        return slopes, (np.array(parts) * -terms.coefficient).sum(axis=1)
