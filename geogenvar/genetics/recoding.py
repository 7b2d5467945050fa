"""Views of the genotypes: one locus, each allele against the rest, and whole genotypes as types."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, frozen
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.base.runtime import require_memory, thread_count
from geogenvar.genotypes.genotypes import ABSENT, MISSING, UNTYPED, Genotypes, natural_order

OTHERS = "*"


class Types(NamedTuple):
    """The genotypes at one locus."""

    labels: list[str]
    counts: Floats  # (types, alleles)
    of: Ints  # Each individual's type, or -1 if it has none.

    @property
    def sizes(self) -> Ints:
        """How many individuals have each type."""
        return np.bincount(self.of[self.of >= 0], minlength=len(self.labels))

    def joins(self) -> tuple[Ints, Ints, Ints]:
        """The first and second type of each join, and the join of any two types."""
        first, second = np.triu_indices(len(self.labels))
        table = np.empty((len(self.labels),) * 2, np.int32)
        table[first, second] = table[second, first] = np.arange(len(first))
        return first, second, table

    def join_names(self, rows: int) -> dict[str, Any]:
        """The columns that name the joins in a table that gives each so many rows."""
        labels, (first, second, _) = np.array(self.labels, object), self.joins()
        return {"first": labels[first].repeat(rows), "second": labels[second].repeat(rows)}


def focus(genotypes: Genotypes, locus: Any = None, allele: Any = None) -> Genotypes:
    """Understand the `locus` and `allele` options. An allele's locus gets the alleles it and *."""
    if locus is not None:
        genotypes = genotypes.take(loci=np.array([genotypes.locus_index(str(locus))]))
    if allele is None:
        return genotypes
    if genotypes.n_loci > 1:
        raise InputError(
            f"`allele=` needs its `locus=`. The loci are {format_names(genotypes.loci, 12)}."
        )
    labels, seen = genotypes.alleles[0], genotypes.tally().counts > 0
    known = sorted((a for a, found in zip(labels, seen, strict=True) if found), key=natural_order)
    if str(allele) not in known:
        raise InputError(
            f"Locus {genotypes.loci[0]!r} has no allele {str(allele)!r} in these individuals. "
            f"Its alleles are {format_names(known, 30)}."
        )
    return against_the_rest(genotypes, np.array([labels.index(str(allele))]))


def focus_options(locus: Any, allele: Any) -> dict[str, str | None]:
    """What a result records of those options."""
    return {k: None if v is None else str(v) for k, v in (("locus", locus), ("allele", allele))}


def against_the_rest(genotypes: Genotypes, alleles: Ints) -> Genotypes:
    """Make a two-allele locus of each of `alleles`, which are positions among all alleles."""
    what = f"Taking {len(alleles):,} alleles one by one"
    require_memory(4 * len(alleles) * len(genotypes), what, "Use fewer loci")
    loci = genotypes.allele_locus[alleles]
    within = alleles - genotypes.offsets[loci]
    patterns = genotypes.patterns
    chosen = np.arange(within.max() + 1)[:, None, None]
    merged = np.sort(np.where(patterns < 0, patterns, patterns != chosen), axis=2)
    distinct, recode = np.unique(merged.reshape(-1, patterns.shape[1]), axis=0, return_inverse=True)
    recode = recode.reshape(len(chosen), -1).astype(np.min_scalar_type(len(distinct)))
    return Genotypes.from_codes(
        recode[within[:, None], genotypes.codes[loci]],
        distinct,
        [genotypes.loci[locus] for locus in loci],
        [(genotypes.alleles[locus][a], OTHERS) for locus, a in zip(loci, within, strict=True)],
        genotypes.dominant,
    )


def whole_calls(genotypes: Genotypes, what: str) -> Genotypes:
    """Take partly typed calls as missing, for `what` needs to know whole genotypes."""
    partial = (genotypes.pattern_copies > 0) & (genotypes.patterns == MISSING).any(axis=1)
    if not (count := int(genotypes.pattern_totals[partial].sum())):
        return genotypes
    warn(f"{count:,} calls are only partly typed. {what} need whole genotypes, and leave them out.")
    recode = np.where(partial, UNTYPED, np.arange(len(partial))).astype(genotypes.codes.dtype)
    return replace(genotypes, calls=frozen(recode[genotypes.codes]))


def ploidy_by_locus(genotypes: Genotypes) -> Ints:
    """The largest ploidy of a call at each locus."""
    ploidy = (genotypes.patterns != ABSENT).sum(axis=1).astype(np.uint8)
    used = np.unique(ploidy[(genotypes.pattern_totals > 0) & (ploidy > 0)])
    if len(used) <= 1:
        return np.full(genotypes.n_loci, int(used.max(initial=1)))
    runs = genotypes.blocks(10**7 // len(genotypes))
    return np.concatenate([ploidy[genotypes.block(run)].max(axis=1) for run in runs]).astype(int)


def mean_ploidy(genotypes: Genotypes) -> float:
    """The mean ploidy of the calls that are typed, wholly or in part."""
    ploidy = (genotypes.patterns != ABSENT).sum(axis=1)
    return float(np.average(ploidy, weights=genotypes.pattern_totals * (ploidy > 0)))


def types_of(genotypes: Genotypes) -> Types:
    """Classify individuals by their whole call at the only locus.

    One allele against the rest has a type for every dose, found or not: A/A, A/* and */*.
    """
    (alleles,) = genotypes.alleles
    order = sorted(range(len(alleles)), key=lambda a: natural_order(alleles[a]))
    counts = genotypes.counts().counts.astype(int)
    typed = counts.any(axis=1)
    possible = counts[typed]
    if alleles[-1:] == (OTHERS,) and len(alleles) == 2:
        order = [0, 1]
        doses = [(a, k - a) for k in np.unique(possible.sum(axis=1)) for a in range(k + 1)]
        possible = np.vstack([possible, doses])
    distinct, index = np.unique(-possible[:, order], axis=0, return_inverse=True)
    of = np.full(len(counts), -1)
    of[typed] = index.ravel()[: typed.sum()]
    names = np.array(alleles, object)[order]
    labels = ["/".join(np.repeat(names, -row)) for row in distinct]
    return Types(labels, -distinct[:, np.argsort(order)].astype(float), of)


def one_locus(genotypes: Genotypes, what: str) -> tuple[Genotypes, Types]:
    """The whole calls at the only locus and their types, with a word on who has none."""
    genotypes = whole_calls(genotypes, what)
    untyped = int((genotypes.codes == UNTYPED).sum())
    if len(genotypes) - untyped < 4:
        raise InputError(
            f"Only {len(genotypes) - untyped} individuals are typed at {genotypes.loci[0]!r}, and "
            "4 are needed. Name another `locus=`."
        )
    if untyped:
        warn(
            f"{untyped:,} of {len(genotypes):,} individuals have no genotype at "
            f"{genotypes.loci[0]!r}, so they are in no join."
        )
    return genotypes, types_of(genotypes)


def require_room(n_types: int, n_bins: int) -> None:
    """Refuse more joins than fit in memory."""
    count = n_types * (n_types + 1) // 2
    what = f"A table of {count:,} joins at {n_bins:,} distances"
    require_memory(count * n_bins * (200 + 128 * thread_count()), what, "Name one `allele=`")
