"""How many heterozygotes there would be if the gene copies of each site were paired at random."""

import math

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.base.runtime import map_tasks
from geogenvar.genotypes.genotypes import Genotypes

# Shuffling stops once both tails hold this many (Besag and Clifford's sequential test).
_ENOUGH = 50
_NEGLIGIBLE = 1e-30
_CALLS_PER_TASK = 20_000


def heterozygote_tails(
    genotypes: Genotypes, sites: Ints, permutations: int, rng: np.random.Generator
) -> Floats:
    """The chance of as little heterozygosity, and of as much, shaped (2, loci).

    It is exact for diploids with two alleles. Calls of under two typed copies take no part.
    """
    order = np.argsort(sites, kind="stable")
    step = max(1, _CALLS_PER_TASK // len(genotypes))
    starts = range(0, genotypes.n_loci, step)
    tasks = list(zip(starts, rng.integers(2**63, size=len(starts)).tolist(), strict=True))
    shared = (genotypes, order, np.cumsum(np.bincount(sites)), step, permutations)
    return np.hstack(map_tasks(_tails, shared, tasks, "Hardy-Weinberg"))


def _tails(shared: tuple[Genotypes, Ints, Ints, int, int], task: tuple[int, int]) -> Floats:
    (genotypes, order, ends, step, permutations), (start, seed) = shared, task
    patterns, copies = genotypes.patterns, genotypes.pattern_copies
    rng, tails = np.random.default_rng(seed), []
    for locus, row in enumerate(genotypes.block(slice(start, start + step), order), start):
        row = np.ascontiguousarray(row)
        if patterns.shape[1] == 2 and len(genotypes.alleles[locus]) <= 2:
            tails.append(_exact(row, patterns, ends))
        else:
            tails.append(_shuffled(row, patterns, copies, ends, permutations, rng))
    return np.transpose(tails)


@kernel
def _exact(codes: Ints, patterns: Ints, ends: Ints) -> tuple[float, float]:
    """Convolve the sites' distributions of the number of homozygotes for the rarer allele."""
    total, lowest, observed, start = np.ones(1), 0, 0, 0
    for end in ends:
        doses = np.zeros(3, np.int64)
        for code in codes[start:end]:
            if patterns[code, 1] >= 0:
                doses[patterns[code, 0] + patterns[code, 1]] += 1
        start, fewer = end, min(doses[0], doses[2])
        observed += fewer
        n, rare = doses.sum(), 2 * fewer + doses[1]
        logs = np.zeros(rare // 2 + 1)
        for k in range(1, len(logs)):
            mixed = rare - 2 * k
            logs[k] = logs[k - 1] + math.log((mixed + 2) * (mixed + 1) / (4 * k * (n - rare + k)))
        own = np.exp(logs - logs.max())
        kept = np.flatnonzero(own > _NEGLIGIBLE)
        lowest += kept[0]
        total = np.convolve(total, own[kept[0] : kept[-1] + 1] / own.sum())
        kept = np.flatnonzero(total > _NEGLIGIBLE)
        lowest += kept[0]
        total = total[kept[0] : kept[-1] + 1]
    place = observed - lowest
    few, many = total[max(0, place) :].sum(), total[: max(0, place + 1)].sum()
    return min(1.0, max(few, _NEGLIGIBLE)), min(1.0, max(many, _NEGLIGIBLE))


@kernel
def _shuffled(
    codes: Ints,
    patterns: Ints,
    copies: Ints,
    ends: Ints,
    permutations: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    genes = np.empty(len(codes) * patterns.shape[1], np.int32)
    sizes, first = np.empty(len(codes), np.int64), np.empty(len(genes), np.int64)
    n_genes, n, start = 0, 0, 0
    for end in ends:
        home = n_genes
        for code in codes[start:end]:
            if copies[code] > 1:
                sizes[n], stop = copies[code], n_genes + copies[code]
                genes[n_genes:stop], first[n_genes:stop] = patterns[code, : copies[code]], home
                n_genes, n = stop, n + 1
        start = end
    observed, few, many, done = 0.0, 0, 0, 0
    while done <= permutations and min(few, many) < _ENOUGH:
        total, at = 0.0, 0
        for size in sizes[:n]:
            differ = 0
            for a in range(at + 1, at + size):
                for b in range(at, a):
                    differ += genes[a] != genes[b]
            total += 2 * differ / (size * (size - 1))
            at += size
        observed = observed if done else total
        few += total <= observed + 1e-7
        many += total >= observed - 1e-7
        done += 1
        for a in range(n_genes):
            b = first[a] + int(rng.random() * (a - first[a] + 1))
            genes[a], genes[b] = genes[b], genes[a]
    return few / done, many / done
