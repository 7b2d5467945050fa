"""Put mutations on genealogies, to make loci."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.base.runtime import map_tasks
from geogenvar.simulation.coalescent import genealogy
from geogenvar.simulation.lattice import Demography

# About a second's work.
_EVENTS_PER_TASK = 1e8
_LOCI_PER_TASK = 500
MAX_DIVERSITY = 0.97
_ALLELES = 256


class Markers(NamedTuple):
    """What each locus is to be like."""

    minor: Floats  # Two alleles, the rarer near this frequency; NaN for any frequency.
    diversity: Floats  # Where above 0: stepwise mutation instead, to about this gene diversity.

    @classmethod
    def snps(cls, count: int) -> "Markers":
        """One mutation a genealogy, wherever it falls."""
        return cls(np.full(count, np.nan), np.zeros(count))

    def genealogies(self, sets: int) -> int:
        """How many it takes to make this many data sets."""
        return len(self.minor) + (sets - 1) * int((self.diversity > 0).sum())

    def take(self, loci: slice | Ints) -> "Markers":
        """Some of the loci."""
        return Markers(self.minor[loci], self.diversity[loci])


def simulate_loci(
    demography: Demography,
    homes: Ints,
    markers: Markers,
    rng: np.random.Generator,
    *,
    sets: int = 1,
    label: str = "",
) -> Ints:
    """Alleles shaped (sets, loci, gene copies), for copies sampled in the demes `homes`.

    Within a data set, every locus has a genealogy of its own. The sets share the genealogies of
    their two-allele loci, and each has its own mutations.
    """
    events = demography.events(len(homes)) * (markers.genealogies(sets) / len(markers.minor))
    step = int(np.clip(_EVENTS_PER_TASK / events, 1, _LOCI_PER_TASK))
    runs = [markers.take(slice(i, i + step)) for i in range(0, len(markers.minor), step)]
    tasks = list(zip(runs, rng.integers(2**63, size=len(runs)).tolist(), strict=True))
    return np.concatenate(map_tasks(_run, (demography, homes, sets), tasks, label), axis=1)


def _run(shared: tuple[Demography, Ints, int], task: tuple[Markers, int]) -> Ints:
    (demography, homes, sets), (markers, seed) = shared, task
    rng, n = np.random.default_rng(seed), len(homes)
    model = (homes, demography.adjacent, demography.rates, demography.ends)
    alleles = np.zeros((sets, len(markers.minor), n), np.uint8)
    stepwise = markers.diversity > 0
    for locus in np.flatnonzero(stepwise):
        for one in alleles:
            one[locus] = _stepwise(*genealogy(*model, rng), markers.diversity[locus], rng)
    # Classes of frequency are a factor of about 1.5 wide, and then a tenth.
    minor_count = np.minimum(np.arange(n + 1), n - np.arange(n + 1))
    edges = np.concatenate([0.2 * n / 1.5 ** np.arange(30, 0, -1), n * np.array([0.2, 0.3, 0.4])])
    class_of = np.searchsorted(edges, minor_count)
    if np.isnan(markers.minor[~stepwise]).any():
        class_of[:] = 0
    counts = np.clip(np.rint(np.nan_to_num(markers.minor) * n), 1, n // 2).astype(int)
    loci = np.flatnonzero(~stepwise)
    loci = loci[np.argsort(class_of[counts[loci]], kind="stable")]
    wanted = np.bincount(class_of[counts[loci]], minlength=class_of.max() + 1)
    usual = np.bincount(class_of[1:-1], 1 / np.arange(1, n), len(wanted))
    _two_alleles(*model, class_of, np.maximum(usual, 1e-9), wanted, loci, alleles, rng)
    return alleles


@kernel
def _clades(parent: Ints) -> tuple[Ints, Ints, Ints]:
    """Order the gene copies so that each node's are a run: its start, its size, and the order."""
    n = (len(parent) + 1) // 2
    size, start = np.zeros(len(parent), np.int32), np.zeros(len(parent), np.int32)
    size[:n] = 1
    for node in range(len(parent) - 1):
        size[parent[node]] += size[node]
    free, order = start.copy(), np.empty(n, np.int32)
    for node in range(len(parent) - 2, -1, -1):
        start[node] = free[node] = free[parent[node]]
        free[parent[node]] += size[node]
        if node < n:
            order[start[node]] = node
    return start, size, order


@kernel
def _two_alleles(
    homes: Ints,
    adjacent: Ints,
    rates: Floats,
    ends: Floats,
    class_of: Ints,
    usual: Floats,
    wanted: Ints,
    loci: Ints,
    alleles: Ints,
    rng: np.random.Generator,
) -> None:
    """Fill each set's `loci`, which are sorted by class, with `wanted` of each frequency class.

    A mutation falls on a branch in proportion to its length, times how far its class is wanted
    beyond its `usual` share. That is ascertainment by frequency, without wasting genealogies.
    """
    lacking = np.zeros((len(alleles), len(wanted)), np.int64) + wanted
    first = np.cumsum(wanted) - wanted
    while lacking.any():
        parent, lengths = genealogy(homes, adjacent, rates, ends, rng)
        start, size, order = _clades(parent)
        classes, by_class = class_of[size], np.zeros(len(wanted))
        for node in range(len(parent)):
            by_class[classes[node]] += lengths[node]
        for one in range(len(alleles)):
            weights = np.cumsum(lacking[one] * by_class / usual)
            if weights[-1] == 0:
                continue
            chosen = np.searchsorted(weights, rng.random() * weights[-1], side="right")
            along, node = rng.random() * by_class[chosen], len(parent) - 1
            while along >= 0 and node > 0:
                node -= 1
                along -= lengths[node] * (classes[node] == chosen)
            lacking[one, chosen] -= 1
            row = alleles[one, loci[first[chosen] + lacking[one, chosen]]]
            for copy in order[start[node] : start[node] + size[node]]:
                row[copy] = 1


@kernel
def _stepwise(parent: Ints, lengths: Floats, diversity: float, rng: np.random.Generator) -> Ints:
    """Repeat counts above the shortest, under single steps up and down. The locus always varies."""
    n = (len(parent) + 1) // 2
    size = _clades(parent)[1].astype(np.float64)
    apart = (lengths * size * (n - size)).sum() * 2 / (n * (n - 1))
    # Two copies with θ mutations between them on average differ with chance 1 − 1/√(1 + 2θ).
    rate = ((1 - min(diversity, MAX_DIVERSITY)) ** -2 - 1) / 2 / apart
    repeats = np.zeros(len(parent), np.int64)
    while repeats[:n].min() == repeats[:n].max():
        for node in range(len(parent) - 2, -1, -1):
            mean = rate * lengths[node] / 2
            repeats[node] = repeats[parent[node]] + rng.poisson(mean) - rng.poisson(mean)
    return ((repeats[:n] - repeats[:n].min()) % _ALLELES).astype(np.uint8)
