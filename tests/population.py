"""A population in continuous space, simulated forward in time, and field samples from it.

It shares neither model nor code with the lattice coalescent of the package. Each generation has new
positions on a square of side `SIDE`. An individual's parents lived a Gaussian step away, and it
inherits one recombined haplotype from each.
"""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np

import geogenvar as ggv
from geogenvar.genotypes.genotypes import MISSING, Genotypes
from geogenvar.samples.individuals import genotypes_of

SIDE = 10_000.0
BARRIER = 0.5 * SIDE  # A line from north to south.
_ALL = np.uint64(2**64 - 1)


def barrier_at(y, winding):
    """The x of the barrier, which swings `winding` of the side to the east and the west."""
    return BARRIER + winding * SIDE * np.sin(3 * np.pi * y / SIDE)


def east_of_barrier(xy, winding):
    return xy[:, 0] >= barrier_at(xy[:, 1], winding)


@dataclass(frozen=True)
class Field:
    """Individuals with positions and calls, shaped (individuals, loci, 2). -1 is untyped."""

    xy: np.ndarray
    calls: np.ndarray
    site: np.ndarray | None = None

    def __len__(self):
        return len(self.xy)

    def __getitem__(self, rows):
        return Field(
            self.xy[rows], self.calls[rows], None if self.site is None else self.site[rows]
        )

    def samples(self):
        """As the package takes them, on a local plane."""
        n_loci, labels = self.calls.shape[1], tuple(map(str, range(self.calls.max() + 1)))
        calls = np.where(self.calls < 0, MISSING, self.calls)
        genotypes = Genotypes.from_calls(calls, [f"L{k}" for k in range(n_loci)], [labels] * n_loci)
        columns = {"id": [f"i{k}" for k in range(len(self))]}
        columns |= {} if self.site is None else {"site": self.site}
        frame = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*self.xy.T))
        return ggv.Samples(frame, genotypes)

    def scattered(self, n, rng):
        """Individuals drawn at random."""
        return self[rng.choice(len(self), n, replace=False)]

    def at_sites(self, n_sites, sizes, rng, spread=0.0):
        """The individuals nearest to random points, recorded at them or `spread` around them."""
        centres, taken, site = rng.uniform(0.05, 0.95, (n_sites, 2)) * SIDE, [], []
        for k, size in enumerate(np.broadcast_to(sizes, n_sites)):
            distance = np.hypot(*(self.xy - centres[k]).T)
            distance[taken] = np.inf
            taken += np.argsort(distance)[:size].tolist()
            site += [k] * size
        xy = centres[site] + rng.normal(0, spread, (len(site), 2))
        return Field(xy, self.calls[taken], np.array(site))

    def shuffled(self, rng):
        """With sites, or else individuals, moved to each other's places: no spatial pattern."""
        if self.site is None:
            return replace(self, xy=rng.permutation(self.xy))
        centres = np.array([self.xy[self.site == k].mean(0) for k in range(self.site.max() + 1)])
        return replace(self, xy=self.xy + (rng.permutation(centres) - centres)[self.site])

    @property
    def west(self):
        """The third of the area in which gaps and dropout occur."""
        return self.xy[:, 0] < SIDE / 3

    def with_gaps(self, rng, share=0.25):
        """A share of the loci untyped in the west."""
        calls, n_loci = self.calls.copy(), self.calls.shape[1]
        calls[np.ix_(self.west, rng.choice(n_loci, round(share * n_loci), replace=False))] = -1
        return replace(self, calls=calls)

    def with_dropout(self, rng, rate=0.3):
        """In the west, a share of the calls shows only one of its two alleles."""
        lost = (rng.random(self.calls.shape[:2]) < rate) & self.west[:, None]
        seen = np.take_along_axis(self.calls, rng.integers(2, size=(*lost.shape, 1)), 2)
        return replace(self, calls=np.where(lost[..., None], seen, self.calls))

    def with_repeats(self, count, rng, error=0.01, spread=50.0):
        """Some individuals sampled again nearby, with a share of their calls mistyped."""
        again = self[rng.choice(len(self), count, replace=False)]
        calls = again.calls.copy()
        who, locus = np.nonzero(rng.random(calls.shape[:2]) < error)
        choices = self.calls.max(axis=(0, 2)).clip(1)[locus] + 1
        calls[who, locus, 0] = (calls[who, locus, 0] + rng.integers(1, choices)) % choices
        return self._plus(again.xy + rng.normal(0, spread, (count, 2)), calls)

    def with_litters(self, count, population, rng, size=4, spread=50.0):
        """Full sibs beside some individuals, their mothers. Each father is near and unsampled."""
        field = self
        for mother in rng.choice(len(self), count, replace=False):
            near = np.argsort(np.hypot(*(population.xy - self.xy[mother]).T))
            unsampled = near[~np.isin(population.xy[near, 0], self.xy[:, 0])]
            parents = np.stack(
                [self.calls[mother], population.calls[rng.choice(unsampled[:25])]], 1
            )
            picks = rng.integers(2, size=(size, *parents.shape[:2], 1))
            young = np.take_along_axis(parents[None], picks, 3)[..., 0]
            field = field._plus(self.xy[mother] + rng.normal(0, spread, (size, 2)), young)
        return field

    def _plus(self, xy, calls):
        return Field(np.vstack([self.xy, xy]), np.vstack([self.calls, calls]))


def population(
    rng,
    n_loci=1000,
    *,
    markers="snp",
    size=3000,
    sigma=0.04,
    generations=150,
    barrier=None,
    winding=0.0,
    gradient=1.0,
    density=1.0,
    selfing=0.0,
    chromosomes=None,
    morgans=0.1,
    shores=False,
    genes=None,
):
    """The last generation, as a `Field`.

    `sigma` is the axial step as a share of the side, and None mates at random. `barrier` is the
    chance that a step across `BARRIER` succeeds, and `winding` curves that as in `barrier_at`.
    Steps are `gradient` times as long, and individuals `density` times as dense, in the east as in
    the west. With `chromosomes`, SNPs lie in order on that many, each `morgans` long. With
    `shores`, steps are reflected at the edges, where neighbours are then more alike. Otherwise the
    land goes on: north joins south, and west joins east unless they differ. `genes` is a generator
    for all but the pedigree.
    """
    genes = genes or rng
    snps = markers == "snp"
    haplotypes = (_snp_founders if snps else _repeat_founders)(genes, 2 * size, n_loci)
    xy = _positions(rng, size, density)
    joined = np.array([barrier is None and gradient == density == 1, True]) & (not shores)
    for _ in range(generations):
        young = _positions(rng, size, density)
        homes = np.repeat(young, 2, axis=0)
        parents = _parents(rng, xy, homes, sigma, None if winding else barrier, gradient, joined)
        # A curve cuts through cells, so it is the parent's own side that counts.
        again = np.arange(len(homes) if winding and barrier is not None else 0)
        while len(again):
            sides = [east_of_barrier(it, winding) for it in (homes[again], xy[parents[again]])]
            again = again[(sides[0] != sides[1]) & (rng.random(len(again)) >= barrier)]
            parents[again] = _parents(rng, xy, homes[again], sigma, None, gradient, joined)
        selfed = np.flatnonzero(rng.random(size) < selfing)
        parents[2 * selfed + 1] = parents[2 * selfed]
        first, second = haplotypes[2 * parents], haplotypes[2 * parents + 1]
        if snps:
            mask = _recombination(genes, first.shape, chromosomes, morgans)
            haplotypes = first & mask | second & ~mask
        else:
            haplotypes = np.where(genes.integers(2, size=first.shape, dtype=bool), first, second)
            mutants = genes.integers(haplotypes.size, size=genes.poisson(5e-4 * haplotypes.size))
            steps = genes.choice([-1, 1], len(mutants))
            haplotypes.flat[mutants] = np.abs(haplotypes.flat[mutants] + steps)
        xy = young
    if snps:
        haplotypes = np.unpackbits(haplotypes.view(np.uint8), 1, bitorder="little")[:, :n_loci]
    return Field(xy, haplotypes.astype(np.int8).reshape(size, 2, n_loci).transpose(0, 2, 1))


def _snp_founders(rng, count, n_loci):
    frequencies = rng.uniform(0.05, 0.95, 64 * -(-n_loci // 64)).astype(np.float32)
    alleles = rng.random((count, len(frequencies)), np.float32) < frequencies
    return np.packbits(alleles, 1, bitorder="little").view(np.uint64)


def _repeat_founders(rng, count, n_loci):
    pools = [rng.dirichlet(np.ones(k)) for k in rng.integers(3, 13, n_loci)]
    return np.column_stack([2 + rng.choice(len(p), count, p=p) for p in pools]).astype(np.int8)


def _positions(rng, size, density):
    xy = rng.random((size, 2))
    if density != 1:
        xy[:, 0] = np.log1p(xy[:, 0] * (density - 1)) / np.log(density)
    return xy * SIDE


def _parents(rng, xy, homes, sigma, barrier, gradient, joined):
    """For each home, an individual from the small cell in which a Gaussian step ends."""
    if sigma is None:
        return rng.integers(len(xy), size=len(homes))
    across = 2 * round(len(xy) ** 0.5 / 3.5)

    def cell_of(points):
        return (points * (across / SIDE * (1 - 1e-12))).astype(int) @ [across, 1]

    cells = cell_of(xy)
    order, counts = np.argsort(cells), np.bincount(cells, minlength=across**2)
    starts, parents = np.cumsum(counts) - counts, np.empty(len(homes), int)
    waiting = np.arange(len(homes))
    while len(waiting):
        here = homes[waiting]
        step = sigma * SIDE * gradient ** (here[:, :1] / SIDE - 0.5)
        there = here + step * rng.standard_normal(here.shape)
        there = np.where(joined, there % SIDE, SIDE - np.abs(SIDE - np.abs(there)))
        cell = cell_of(there.clip(0, SIDE))
        # Fuller cells are likelier, so that each individual has about the same chance.
        usual = len(xy) / across**2
        found = rng.random(len(cell)) * 2 * usual < counts[cell]
        if barrier is not None:
            crosses = (here[:, 0] < BARRIER) != (there[:, 0] < BARRIER)
            found &= ~crosses | (rng.random(len(cell)) < barrier)
        parents[waiting[found]] = order[starts[cell[found]] + rng.integers(counts[cell[found]])]
        waiting = waiting[~found]
    return parents


def _recombination(rng, shape, chromosomes, morgans):
    """Bits that say which haplotype each locus comes from."""
    if chromosomes is None:
        return rng.integers(2**64, size=shape, dtype=np.uint64)
    count, words = shape
    starts = np.arange(chromosomes) * 64 * words // chromosomes
    gamete, first = np.nonzero(rng.random((count, chromosomes)) < 0.5)
    crossovers = rng.poisson(count * chromosomes * morgans)
    gamete = np.append(gamete, rng.integers(count, size=crossovers))
    locus = np.append(starts[first], rng.integers(64 * words, size=crossovers))
    # The source switches at each of those loci, and stays switched for all that follow.
    within, later = np.zeros(shape, np.uint64), np.zeros((count, words + 1), np.uint64)
    np.bitwise_xor.at(within, (gamete, locus // 64), _ALL << (locus % 64).astype(np.uint64))
    np.bitwise_xor.at(later, (gamete, locus // 64 + 1), _ALL)
    return within ^ np.bitwise_xor.accumulate(later, axis=1)[:, :-1]


def on_a_line(rng, n_loci=300, *, size=1000, sigma=100.0, generations=600):
    """A population along one axis, of length `SIDE`, whose steps are reflected at both ends."""
    haplotypes, x = _snp_founders(rng, 2 * size, n_loci), (np.arange(size) + 0.5) * SIDE / size
    for _ in range(generations):
        there = SIDE - np.abs(SIDE - np.abs(x.repeat(2) + rng.normal(0, sigma, 2 * size)))
        parents = (there * size / SIDE).astype(int)
        mask = _recombination(rng, haplotypes.shape, None, 0)
        haplotypes = haplotypes[2 * parents] & mask | haplotypes[2 * parents + 1] & ~mask
    genes = np.unpackbits(haplotypes.view(np.uint8), 1, bitorder="little")[:, :n_loci]
    calls = genes.astype(np.int8).reshape(size, 2, n_loci).transpose(0, 2, 1)
    return Field(np.column_stack([0.6 * x, 0.8 * x]), calls)


def as_bands(field):
    """Samples that show only whether each individual has allele 1."""
    plain = replace(field, calls=field.calls.max(axis=2, keepdims=True)).samples()
    return ggv.Samples(plain.frame, replace(genotypes_of(plain), dominant=True))
