"""The search for the strongest step that parts some sites in two."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints, kernel

FEWEST = 5  # Individuals in a population.
_NEIGHBOURS = 6
_COMPONENTS = 4
# What it costs in log likelihood to part two neighbours.
_ROUGHNESS = 2.0
# The strongest step would lose to a short border round a corner if it paid that in full.
_LENGTH = 0.3
# Regions are mixed less than the first, and groups that live together more than the second.
_REGION, _MIXED = 2 / 3, 1 / 3


def neighbours(distances: Floats) -> Floats:
    """1 for sites that are each among the other's nearest, and a half if only one is."""
    distances = distances + np.diag(np.full(len(distances), np.inf))
    reach = np.sort(distances)[:, min(_NEIGHBOURS, len(distances) // 3) - 1]
    near = np.isfinite(distances) & (distances <= reach[:, None] * (1 + 1e-9))
    # Sites at one distance share their places among the nearest.
    weights = near * np.minimum(1, _NEIGHBOURS / np.maximum(near.sum(axis=1), 1))[:, None]
    return (weights + weights.T) / 2


class Evidence(NamedTuple):
    """Sums over some loci, for the sites of one population."""

    products: Floats  # Of the values.
    seen: Floats  # As in `Residuals`.
    expected: Floats
    alleles: float  # How many independent ones the loci are worth.

    def without(self, part: "Evidence") -> "Evidence":
        """Less that of some of the loci."""
        products, seen, expected = (a - b for a, b in zip(self[:3], part[:3], strict=True))
        return Evidence(products, seen, expected, self.alleles - part.alleles)

    def among(self, rows: Ints) -> "Evidence":
        """For some of the sites."""
        products, seen, expected = (part[np.ix_(rows, rows)] for part in self[:3])
        return Evidence(products, seen, expected, self.alleles)


class Search(NamedTuple):
    """The sites to part."""

    links: Floats  # From `neighbours`.
    sizes: Floats
    together: bool  # Seek groups that live together, and not regions.
    even: bool = True  # Favour parts of like size.

    def among(self, rows: Ints) -> "Search":
        """For some of the sites."""
        return self._replace(links=self.links[np.ix_(rows, rows)], sizes=self.sizes[rows])

    def best(self, evidence: Evidence) -> tuple[float, Flags] | None:
        """The score and one side of the best split, if there is any."""
        if len(self.sizes) < 2 or self.sizes.sum() < 2 * FEWEST:
            return None
        found, tried, forms = [], set(), self._forms(evidence)
        for axis in self._axes(evidence.products):
            side = self._cut(axis, forms, evidence.alleles)
            if side is None or side.tobytes() in tried:
                continue
            tried.add(side.tobytes())
            # A group that is too small is dropped, and not made up with outsiders.
            side = self._climbed(side, forms, evidence.alleles, 1)
            if min(self.sizes @ side, self.sizes @ ~side) < FEWEST:
                continue
            seen, expected, cut = forms @ (1.0 * side) @ side
            if not self.admits(side):
                continue
            gain = _gain(seen, expected) * evidence.alleles * self._balance(self.sizes @ side)
            found.append((gain - _LENGTH * cut * (not self.together), side))
        return max(found, key=lambda it: it[0], default=None)

    def admits(self, side: Flags) -> bool:
        """Whether the sides are regions or else mixed, as is sought.

        Mixing is how often neighbours are on different sides, beside how often any two would be.
        """
        links = self.links.sum(axis=1) + np.minimum(self.sizes - 1, 3 * _NEIGHBOURS)
        cut, by_chance = side @ self.links @ ~side, links @ side * (links @ ~side) / links.sum()
        return bool(cut > _MIXED * by_chance if self.together else cut < _REGION * by_chance)

    def refined(self, side: Flags, evidence: Evidence) -> Flags:
        """Move sites across, the best first, while that helps."""
        return self._climbed(side, self._forms(evidence), evidence.alleles, FEWEST)

    def _forms(self, evidence: Evidence) -> Floats:
        """The matrices that give a side's two sums, and the weight of the links that it cuts."""
        laplacian = np.diag(self.links.sum(axis=1)) - self.links
        return np.stack([evidence.seen, evidence.expected, laplacian])

    def _climbed(self, side: Flags, forms: Floats, alleles: float, fewest: int) -> Flags:
        inside, roughness = side.astype(float), 0.0 if self.together else _ROUGHNESS
        pulls = forms @ inside
        sums = np.append(pulls @ inside, [self.sizes @ inside, self.sizes @ (1 - inside)])
        _climb(forms, pulls, sums, inside, self.sizes, float(fewest), alleles, roughness)
        return inside > 0

    def _balance(self, inside: Floats) -> Floats:
        """A few neighbours often share a family's alleles, so a step round them counts for less."""
        share = inside / self.sizes.sum()
        return (4 * share * (1 - share)) ** (2 * self.even)

    def _axes(self, products: Floats) -> list[Floats]:
        """Leading components, ever smoother, and the directions between each two of them."""
        from scipy.linalg import eigh
        from scipy.sparse import csr_array

        n, axes = len(products), []
        smooth = self.links + np.eye(n)
        smooth /= smooth.sum(axis=1, keepdims=True)
        blur, shares = csr_array(smooth), self.sizes / self.sizes.sum()
        for times in (0,) if self.together else (0, 1, 2):
            for _ in range(times):
                products = blur @ (blur @ products).T
            products = products - shares @ products
            products -= (products @ shares)[:, None]
            leading = (max(1, n - _COMPONENTS), n - 1)
            vectors = list(eigh(products, subset_by_index=leading, check_finite=False)[1].T)
            axes += vectors + [a + s * b for a, b in combinations(vectors, 2) for s in (1, -1)]
        return axes

    def _cut(self, axis: Floats, forms: Floats, alleles: float) -> Flags | None:
        """The best place at which to cut an axis."""
        order, sums = np.argsort(axis), np.zeros((3, len(axis)))
        for form, out in zip(forms, sums, strict=True):
            _running_form(form, order, out)
        seen, expected, cut = sums[:, :-1]
        below = np.cumsum(self.sizes[order])[:-1]
        allowed = (np.minimum(below, self.sizes.sum() - below) >= FEWEST) & (expected > 0)
        if not allowed.any():
            return None
        strength = np.maximum(seen / np.where(allowed, expected, 1), 1)
        scores = alleles * self._balance(below) * (strength - 1 - np.log(strength)) / 2
        scores -= _LENGTH * cut * (not self.together)
        side = axis <= axis[order[np.where(allowed, scores, -np.inf).argmax()]]
        return None if side.all() else side ^ side[0]


@kernel
def _gain(seen: float, expected: float) -> float:
    """The log likelihood that a step of the best size adds, for one allele."""
    if not seen > expected > 0:
        return 0.0
    return (seen / expected - 1 - math.log(seen / expected)) / 2


@kernel
def _running_form(form: Floats, order: Ints, out: Floats) -> None:
    total = 0.0
    for k in range(len(order)):
        row = form[order[k]]
        total += row[order[k]]
        for j in range(k):
            total += 2 * row[order[j]]
        out[k] = total


@kernel
def _climb(
    forms: Floats,
    pulls: Floats,
    sums: Floats,
    inside: Floats,
    sizes: Floats,
    fewest: float,
    alleles: float,
    roughness: float,
) -> None:
    """`sums` holds the three forms, then the individuals inside and outside."""
    while True:
        best, top = -1, alleles * _gain(sums[0], sums[1]) - roughness * sums[2] + 1e-7
        for i in range(len(inside)):
            sign = 1 - 2 * inside[i]
            if min(sums[3] + sign * sizes[i], sums[4] - sign * sizes[i]) < fewest:
                continue
            seen = sums[0] + 2 * sign * pulls[0, i] + forms[0, i, i]
            expected = sums[1] + 2 * sign * pulls[1, i] + forms[1, i, i]
            cut = sums[2] + 2 * sign * pulls[2, i] + forms[2, i, i]
            score = alleles * _gain(seen, expected) - roughness * cut
            if score > top:
                best, top = i, score
        if best < 0:
            return
        sign = 1 - 2 * inside[best]
        inside[best] += sign
        sums[3] += sign * sizes[best]
        sums[4] -= sign * sizes[best]
        for k in range(3):
            sums[k] += 2 * sign * pulls[k, best] + forms[k, best, best]
            for j in range(len(inside)):
                pulls[k, j] += sign * forms[k, best, j]
