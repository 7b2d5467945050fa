"""`hardy_weinberg`: loci with too few or too many heterozygotes."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.errors import InputError, check_integer, format_names, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.genetics.heterozygosity import LocusDiversity
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.inference.adjustment import benjamini_hochberg
from geogenvar.inference.heterozygotes import heterozygote_tails
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_MOST_NAMES = 10
_NOT_ONE_POPULATION = 0.2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HardyWeinberg(TableResult):
    """A row for each `locus`, with values pooled over sites.

    `table` has `n`, `observed_heterozygosity`, `expected_heterozygosity` and `F_IS`. `p_deficit`
    and `p_excess` are one-sided, `p_value` is two-sided, and `p_adjusted` controls its false
    discovery rate. `likely_null` marks a deficit that is clearly greater than that of the typical
    locus, and `null_frequency` is the frequency of a null allele that would explain it.
    """

    _name = "hardy_weinberg"
    _title = "Hardy-Weinberg proportions"

    def summary(self) -> str:
        tested, count = self._table.dropna(subset="p_value"), self._options["n_sites"]
        departs = tested[significant(tested["p_adjusted"])]
        where = f" within {count:,} sites" if count > 1 else ""
        few = int((departs["p_deficit"] < departs["p_excess"]).sum())
        text = (
            f"Of {len(tested):,} loci tested{where}, {few:,} "
            f"have too few heterozygotes and {len(departs) - few:,} too many, at a false discovery "
            f"rate of 5%. The median F_IS is {tested['F_IS'].median():.3f}."
        )
        if tested["F_IS"].median() > _NOT_ONE_POPULATION:
            text += (
                " That suggests selfing, or several populations: if so, name them with `sites=`."
            )
        suspects = tested[tested["likely_null"]].sort_values("null_frequency", ascending=False)
        if len(suspects):
            return (
                f"{text} The deficit at {format_names(suspects['locus'], _MOST_NAMES)} is clearly "
                "greater than at the typical locus. Null alleles are a likely cause, but sex "
                "linkage and strong differences between areas can do the same."
            )
        return f"{text} No locus stands out from the others as a null allele would make it."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each locus's observed against its expected heterozygosity."""
        ax, table = figures.axes(ax), self._table.dropna(subset="p_value")
        null, departs = table["likely_null"], significant(table["p_adjusted"])
        kinds = {"In proportion": ~departs, "Likely null allele": null, "Departs": departs & ~null}
        points = table[["expected_heterozygosity", "observed_heterozygosity"]].to_numpy()
        for index, (label, rows) in enumerate(kinds.items()):
            if rows.any():
                size = 20 if len(table) < 500 else 4
                ax.scatter(*points[rows].T, size, label=label, **figures.series_style(index))
        if null.sum() <= _MOST_NAMES:
            for name, point in zip(table["locus"][null], points[null], strict=True):
                ax.annotate(figures.plain(name), point, (4, -9), textcoords="offset points", size=8)
        ax.axline((points.mean(),) * 2, slope=1, color=figures.GREY, linewidth=0.8)
        ax.set(xlabel="Expected heterozygosity", ylabel="Observed heterozygosity")
        ax.legend(frameon=False, fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        return ax


def hardy_weinberg(
    samples: SamplesLike,
    *,
    sites: SitesLike = None,
    clones: ClonesLike | None = None,
    permutations: int = 9999,
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> HardyWeinberg:
    """Test the heterozygosity of each locus against random mating, and point out null alleles.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    sites : str, sequence or False, optional
        A column, or a label for each sample. Gene copies are shuffled only within a site, so that
        differences between sites make no deficit. By default, sites are tight clusters, or
        positions if most individuals share theirs. False pools all individuals.
    clones : bool, str or sequence, optional
        Keep one sample of each genet. True finds genets by genotype. By default that is done if
        genotypes repeat far beyond chance.
    permutations : int
        The most shuffles of a locus. Diploid loci of two alleles get an exact test instead.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    HardyWeinberg
        A row for each locus. A locus that varies within no site is not tested.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> test = ggv.hardy_weinberg(ggv.read("data/plants.csv"), clones=True, seed=1)
    >>> int(test.table["likely_null"].sum())
    0
    """
    with resources(**compute):
        samples, permutations = as_samples(samples), check_integer("permutations", permutations, 1)
        (plane, provenance), (seed, rng) = positions_of(samples), seeded(seed)
        sampling = Sampling.of(samples, clones, sites)
        clonality = sampling.clonality
        found = sampling.sites.labels if sampling.sites.are_populations else None
        rows = clonality.one_of_each_genet(plane.xy)
        labels = np.zeros(len(rows), int) if found is None else pd.factorize(found[rows])[0]
        genotypes = genotypes_of(samples).take(rows)
        n, observed, expected = _within_sites(genotypes, labels)
        if not (tested := expected > 0).any():
            raise InputError(
                "Hardy-Weinberg proportions need codominant genotypes of two or more gene copies "
                "that vary within a site. Check `coding=` and `sites=`."
            )
        tails = np.full((2, genotypes.n_loci), np.nan)
        varying = genotypes if tested.all() else genotypes.take(loci=np.flatnonzero(tested))
        tails[:, tested] = heterozygote_tails(varying, labels, permutations, rng)
    p_value = np.minimum(1, 2 * tails.min(axis=0))
    adjusted, f_is = benjamini_hochberg(p_value), 1 - ratio(observed, expected)
    if ((tails.min(axis=0) == 1 / (permutations + 1)) & (adjusted > LEVEL)).any():
        warn(
            f"{permutations:,} permutations are too few for the correction over loci. Use "
            f"`permutations={round(2 * tested.sum() / LEVEL)}` or more."
        )
    # Inbreeding and structure lower the heterozygosity of all loci alike.
    usual = np.where(tested, expected * (1 - max(0, np.median(f_is[tested]))), np.nan)
    stands_out = significant(benjamini_hochberg(_as_few(observed, usual, n)))
    columns = {"locus": samples.loci, "n": n.astype(int), "observed_heterozygosity": observed}
    columns |= {"expected_heterozygosity": expected, "F_IS": f_is}
    columns |= {"p_deficit": tails[0], "p_excess": tails[1], "p_value": p_value}
    columns |= {"p_adjusted": adjusted}
    columns["null_frequency"] = np.maximum(0, ratio(usual - observed, usual + observed))
    columns["likely_null"] = stands_out & significant(adjusted) & (tails[0] < tails[1])
    named = False if found is None else sampling.sites.option
    options = {"sites": named, "n_sites": int(labels.max()) + 1, "clones": clonality.option}
    return HardyWeinberg(
        _provenance=provenance,
        _options=options | {"permutations": permutations, "seed": seed},
        _table=pd.DataFrame(columns),
    )


def _within_sites(genotypes: Genotypes, sites: Ints) -> tuple[Floats, Floats, Floats]:
    """The individuals that count at each locus, and their observed and expected heterozygosity."""
    sums = np.zeros((3, genotypes.n_loci))
    for site in np.flatnonzero(np.bincount(sites) > 1):
        loci = LocusDiversity.of(genotypes.take(np.flatnonzero(sites == site)))
        n = loci.scored * (loci.scored > 1)
        sums += np.nan_to_num([n, n * loci.observed, n * loci.between])
    return sums[0], ratio(sums[1], sums[0]), ratio(sums[2], sums[0])


def _as_few(observed: Floats, expected: Floats, n: Floats) -> Floats:
    """The binomial chance of so few heterozygotes."""
    from scipy.stats import binom

    return binom.cdf(np.ceil(observed * n - 1e-6), n, expected)
