"""Krige the similarity between sites to fictive neighbours.

A fictive point shares no nugget with a site, even where it falls on one.
"""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.matrix_products import halved, quadratic_forms, sandwich
from geogenvar.base.runtime import map_tasks, serially
from geogenvar.genetics.site_similarity import Similarity
from geogenvar.localdiff.patches import Forms, Patch
from geogenvar.localdiff.posterior import Parameters
from geogenvar.pairs.separation import straight_distances
from geogenvar.space.extent import line_direction

_VALUES_AT_ONCE = 250_000
_POINTS_AT_ONCE = 200_000


class Layout(NamedTuple):
    """Where the sites and their neighbours are."""

    xy: Floats
    distances: Floats
    offsets: Floats  # (neighbours, 2): from a point to each of its neighbours

    @classmethod
    def around(cls, xy: Floats, distance: float, neighbours: int) -> "Layout":
        """Space the neighbours on a circle, or put two along the line if the sites form one."""
        along = line_direction(xy)
        if along is None:
            angles = 2 * np.pi * np.arange(neighbours) / neighbours
            directions = np.column_stack([np.sin(angles), np.cos(angles)])
        else:
            directions = np.array([along, -along])
        return cls(xy, straight_distances(xy, xy), distance * directions)


class Kriging:
    """Eqs. 3 and 4 and Appendix A, for one correlogram.

    A site that is sampled with more noise than the average has a larger nugget, and so less weight.
    """

    def __init__(self, layout: Layout, similarity: Similarity, parameters: Parameters) -> None:
        self.layout = layout
        self.similarity = similarity
        self.parameters = parameters
        self.model = self.parameters.correlations(layout.distances.copy())
        nugget = parameters.nugget / (1 + parameters.nugget)
        np.fill_diagonal(self.model, 1 + np.maximum(similarity.noise, -0.99 * nugget))

    @cached_property
    def inverse(self) -> Floats:
        """Ψ⁻¹."""
        return serially(lambda: np.linalg.inv(self.model))

    def of(self, similarity: Similarity) -> "Kriging":
        """The same weights for another similarity between the same sites."""
        other = copy.copy(self)
        other.similarity, other.inverse = similarity, self.inverse
        for cached in ("_misfit", "_departure", "_evened_departure"):
            vars(other).pop(cached, None)
        return other

    def site_values(self) -> Floats:
        """One minus the similarity of sites with their neighbours: the paper's value."""
        if self.similarity.is_correlation:
            return self.at_sites()[0]
        return self.similarity.scale * (1 - self._with_neighbours().mean(axis=0))

    def at_sites(self) -> Floats:
        """The paper's value, and below it the two rows of `surface`, at each site."""
        forms = self._forms([self._departure], self.layout.xy, "Site values")
        return self._site_rows(self._with_neighbours(), forms)

    def at_a_few_sites(self, sites: slice) -> Floats:
        """The same without any product of square matrices."""
        near = self._around(self.layout.xy[sites])
        solved = np.linalg.solve(self.model, near.reshape(-1, len(self.model)).T)
        weights = solved.T.reshape(near.shape)
        own = np.arange(len(self.model))[sites]
        alike = near[1:, np.arange(len(own)), own] + (weights[1:] * self._misfit[sites]).sum(axis=2)
        weights[1:] -= weights[0]
        excess = (weights.reshape(-1, len(self.model)) @ self._misfit).reshape(near.shape)
        first, squares = (weights * excess[0]).sum(axis=2), (weights * excess).sum(axis=2)
        return self._site_rows(alike, Forms(first[0], first[1:], squares[None, 1:]))

    def surface(self, points: Floats) -> Floats:
        """Two rows, about fictive points and their neighbours: 1 − correlation, and semivariance.

        The semivariance leaves out the nugget. For a similarity that is no correlation, the first
        row is the semivariance with it.
        """
        forms = (self._forms([self._departure], part, "Surface") for part in _slabs(points))
        return np.hstack([self._surface_rows(part) for part in forms])

    def ratio_map(self, points: Floats) -> Floats:
        """Three rows about fictive points: the map, the ratio R, and what the sites tell there.

        R is the kriged semivariance to the neighbours, over what the correlogram expects of that
        kriged value. The map is 1 − ρ + γ(R − 1), with ρ and γ from `uniform_map`.
        """
        # The weights of the sites in a difference are Ψ⁻¹δ, so both are quadratic forms in δ.
        matrices = [self._evened_departure, self.inverse]
        forms = (self._forms(matrices, part, "Map") for part in _slabs(points))
        kriged, expected = np.hstack([part.squares.sum(axis=1) for part in forms])
        excess = np.nan_to_num(ratio(kriged, expected))
        level, semivariance = uniform_map(self.layout, self.similarity, self.parameters)
        return np.array([level + semivariance * excess, 1 + excess, expected])

    def contrasts(self, points: Floats) -> Floats:
        """The sites' weights in the difference between each point and each of its neighbours."""
        here = self._to_sites(points)
        changes = (self._to_sites(points + offset) - here for offset in self.layout.offsets)
        return np.stack([(change @ self.inverse).astype(np.float32) for change in changes])

    def expected_semivariance(self, contrasts: Floats) -> Floats:
        """What the model expects of the kriged contrasts. It falls to 0 away from the sites."""
        squares = [_dot(weights @ self.model, weights) for weights in contrasts]
        return self.similarity.scale * np.mean(squares, axis=0) / 2

    def excess_semivariance(self, contrasts: Floats) -> Floats:
        """The part of the semivariance that varies over the map: quicker for many similarities."""
        misfit = halved(self._misfit, np.float32)
        squares = [quadratic_forms(misfit, weights) for weights in contrasts]
        return self.similarity.scale * np.mean(squares, axis=0) / 2

    def _near_and_far(self) -> Floats:
        """The correlogram just beyond no distance, and at the neighbours'."""
        return self.parameters.correlations(np.array([0, np.hypot(*self.layout.offsets[0])]))

    def _to_sites(self, points: Floats) -> Floats:
        return self.parameters.correlations(straight_distances(points, self.layout.xy))

    def _around(self, points: Floats) -> Floats:
        """`_to_sites` for the points, and then for each of their neighbours."""
        return np.stack([self._to_sites(points + step) for step in (0, *self.layout.offsets)])

    def _forms(self, matrices: list[Floats], points: Floats, label: str) -> Forms:
        xy, _, offsets = self.layout
        touching = self._near_and_far()[0]
        # No eigenvalue of Ψ is below the least nugget.
        single = np.diagonal(self.model).min() - touching > 0.05
        patch = Patch(matrices, xy, self.parameters.correlations, offsets, bool(single))
        return patch.forms(points, label)

    def _with_neighbours(self) -> Floats:
        """The kriged covariance of each site with each of its neighbours."""
        sites = np.arange(len(self.model))
        parts = np.array_split(sites, -(-(len(sites) ** 2) // _VALUES_AT_ONCE))
        self.inverse, self._misfit  # noqa: B018  (Computed once, before the tasks need them.)
        return np.hstack(map_tasks(Kriging._covariances, self, parts, local=True))

    def _covariances(self, sites: Ints) -> Floats:
        pull = self._misfit[sites] @ self.inverse
        pull[np.arange(len(sites)), sites] += 1
        xy = self.layout.xy[sites]
        return np.array([_dot(self._to_sites(xy + step), pull) for step in self.layout.offsets])

    def _site_rows(self, alike: Floats, forms: Forms) -> Floats:
        if self.similarity.is_correlation:
            alike = _standardised(alike, 1.0, _variance_of_neighbours(forms))
        values = self.similarity.scale * (1 - alike.mean(axis=0))
        return np.vstack([values, self._surface_rows(forms)])

    def _surface_rows(self, forms: Forms) -> Floats:
        (touching, expected), (own, cross, (square,)) = self._near_and_far(), forms
        semivariance = touching - expected + square.mean(axis=0) / 2
        correlation = touching - semivariance
        if self.similarity.is_correlation:
            variance = _variance_of_neighbours(forms)
            correlation = _standardised(expected + own + cross, 1 + own, variance).mean(axis=0)
        return self.similarity.scale * np.array([1 - correlation, semivariance])

    @cached_property
    def _misfit(self) -> Floats:
        misfit = self.similarity.matrix - self.model
        np.fill_diagonal(misfit, 0)
        return misfit

    @cached_property
    def _departure(self) -> Floats:
        """Ψ⁻¹(S − Ψ)Ψ⁻¹, which gives a kriged covariance's departure from the model."""
        return sandwich(self.inverse, self._misfit)

    @cached_property
    def _evened_departure(self) -> Floats:
        evened = self.similarity.evened()
        return self._departure if evened is self.similarity else self.of(evened)._departure


def uniform_map(layout: Layout, similarity: Similarity, model: Parameters) -> tuple[float, float]:
    """1 − ρ and γ: a correlogram's dissimilarity and semivariance at the neighbours' distance."""
    touching, near = model.correlations(np.array([0, np.hypot(*layout.offsets[0])]))
    return similarity.scale * (1 - near), similarity.scale * (touching - near)


def _slabs(points: Floats) -> list[Floats]:
    """`Forms` hold some numbers for each neighbour, which is too much for a fine grid at once."""
    return np.array_split(points, max(1, -(-len(points) // _POINTS_AT_ONCE)))


def _variance_of_neighbours(forms: Forms) -> Floats:
    return 1 + forms.own + 2 * forms.cross + forms.squares[0]


def _standardised(covariance: Floats, first: Floats | float, second: Floats) -> Floats:
    """A correlation, kept in bounds even where the similarity is not positive definite."""
    return np.clip(covariance / np.sqrt(np.maximum(first, 1e-9) * np.maximum(second, 1e-9)), -1, 1)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)
