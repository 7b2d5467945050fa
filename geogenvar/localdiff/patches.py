"""Quadratic forms in the correlations between many points and all sites, a patch at a time.

Over a small patch, the correlation with a far site is as smooth as a polynomial in the position.
So all far sites enter through the few terms of that polynomial, and a form in n sites shrinks to
one in the near sites and those terms. Each half of a patch shrinks its parent's form again.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.matrix_products import halved, quadratic_forms
from geogenvar.base.runtime import map_tasks, stop_if_abandoned
from geogenvar.pairs.separation import straight_distances

# With these the map's ratio R errs by under 0.001.
DEGREE = 8
# A site is far if it lies this many of a patch's half-widths outside it.
MARGIN = 1.0
_POINTS_PER_TASK = 3000
_LEAST_POINTS = 80
# Points × sites², up to which all is in double precision, and up to which no site is approximated.
_DOUBLE_UP_TO, _EXACT_UP_TO = 1e7, 1.5e8
_VALUES_AT_ONCE = 150_000

_POWERS = np.array([(i, j) for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i)]).T
_NODES = np.stack(np.meshgrid(*[chebpts1(DEGREE + 1)] * 2), axis=-1).reshape(-1, 2)


def _polynomials(places: Floats) -> Floats:
    """The terms at places in the square from −1 to 1, shaped (terms, places)."""
    x, y = (chebvander(axis, DEGREE).T for axis in places.T)
    return x[_POWERS[0]] * y[_POWERS[1]]


_FIT = np.linalg.pinv(_polynomials(_NODES).T)


class Forms(NamedTuple):
    """With ψ a point's correlations with the sites, and δ their change to a neighbour."""

    own: Floats  # (points,): ψᵀAψ for the first matrix
    cross: Floats  # (neighbours, points): ψᵀAδ for the first matrix
    squares: Floats  # (matrices, neighbours, points): δᵀAδ


class Patch(NamedTuple):
    """Symmetric matrices over the near `sites`, and then the terms of a polynomial on a `box`."""

    matrices: Sequence[Floats]
    sites: Floats
    correlations: Callable[[Floats], Floats]  # Of distances, in place.
    offsets: Floats
    single: bool  # Whether the matrices are well enough conditioned for single precision.
    box: tuple[Floats, Floats] | None = None  # Its centre and half-widths.

    def forms(self, points: Floats, label: str = "") -> Forms:
        """The forms at any number of points."""
        work = len(points) * len(self.sites) ** 2
        exact = work <= _EXACT_UP_TO
        patch = self._replace(single=self.single and work > _DOUBLE_UP_TO)
        most = min(_POINTS_PER_TASK, max(4 * _LEAST_POINTS, -(-len(points) // 4)))
        parts = _cut(points, np.arange(len(points)), _POINTS_PER_TASK if exact else most)
        values = np.empty((1 + len(self.offsets) * (1 + len(self.matrices)), len(points)))
        tasks = [points[part] for part in parts]
        outcomes = map_tasks(Patch._evaluated if exact else Patch._rows, patch, tasks, label)
        for part, found in zip(parts, outcomes, strict=True):
            values[:, part] = found
        rest = values[1:].reshape(1 + len(self.matrices), len(self.offsets), len(points))
        return Forms(values[0], rest[0], rest[1:])

    def _rows(self, points: Floats) -> Floats:
        """The `Forms` as rows of one array."""
        if len(points) < _LEAST_POINTS or len(self.matrices[0]) < 2.5 * len(_FIT):
            return self._evaluated(points)
        patch = self._around(points)
        halves = _cut(points, np.arange(len(points)), len(points) - 1)
        found = np.hstack([patch._rows(points[half]) for half in halves])
        return found[:, np.argsort(np.concatenate(halves))]

    def _around(self, points: Floats) -> "Patch":
        """A smaller patch that serves these points and their neighbours, if that saves enough."""
        reach = np.abs(self.offsets).max()
        low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
        centre, half = (low + high) / 2, (high - low) / 2
        outside = np.hypot(*np.maximum(np.abs(self.sites - centre) - half, 0).T)
        near = np.flatnonzero(outside < MARGIN * half.max())
        if len(near) + len(_FIT) > 0.8 * len(self.matrices[0]):
            return self
        terms = self._features(centre + half * _NODES) @ _FIT.T
        terms[near] = 0
        matrices = []
        for matrix in self.matrices:
            mixed = matrix @ terms
            corner = matrix[near].take(near, axis=1)
            matrices.append(np.block([[corner, mixed[near]], [mixed[near].T, terms.T @ mixed]]))
        return self._replace(matrices=matrices, sites=self.sites[near], box=(centre, half))

    def _features(self, points: Floats) -> Floats:
        """What stands for ψ, with a column for each point."""
        near = self.correlations(straight_distances(self.sites, points))
        if self.box is None:
            return near
        return np.vstack([near, _polynomials((points - self.box[0]) / self.box[1])])

    def _evaluated(self, points: Floats) -> Floats:
        steps, size = np.vstack([[0, 0], self.offsets]), len(self.matrices[0])
        count = max(48, _VALUES_AT_ONCE // (size * len(steps)))
        kind, found = np.float32 if self.single else float, []
        matrices = [halved(matrix, kind) for matrix in self.matrices]
        for start in range(0, max(1, len(points)), count):
            stop_if_abandoned()
            places = steps[:, None] + points[start : start + count]
            features = self._features(places.reshape(-1, 2)).reshape(size, *places.shape[:2])
            here, changes = features[:, 0], np.empty(features[:, 1:].shape, kind)
            np.subtract(features[:, 1:], features[:, :1], out=changes)
            pull = self.matrices[0] @ here
            rows = [np.einsum("sp,sp->p", pull, here)]
            rows.append(np.einsum("sp,skp->kp", pull.astype(kind, copy=False), changes))
            for matrix in matrices:
                rows.append(
                    quadratic_forms(matrix, changes.reshape(size, -1).T).reshape(changes.shape[1:])
                )
            found.append(np.vstack(rows))
        return np.hstack(found)


def _cut(points: Floats, members: Ints, most: int) -> list[Ints]:
    """Halve the `members` across their longer side, until no part has more than `most`."""
    if len(members) <= most:
        return [members]
    along = points[members, np.ptp(points[members], axis=0).argmax()]
    halves = np.array_split(members[np.argsort(along, kind="stable")], 2)
    return [part for half in halves for part in _cut(points, half, most)]
