"""`diversity`: alleles, heterozygosity and F_IS, overall and by group."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.base.arrays import Flags, Floats, Ints, ratio
from geogenvar.base.errors import InputError, check_integer, check_probability, format_names, warn
from geogenvar.base.runtime import Compute, map_tasks, require_memory, resources
from geogenvar.genetics.heterozygosity import LocusDiversity, inbreeding, rarefied
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.population.diversity_table import Diversity
from geogenvar.samples.groups import group_rows
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike, labels_of, recorded_labels
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.polygons import PolygonsLike, polygon_file

# A group of fewer individuals does not lower the size to which the others are rarefied.
SMALL_GROUP = 5


def diversity(
    samples: SamplesLike,
    *,
    by: LabelsLike | None = None,
    polygons: PolygonsLike | None = None,
    sites: SitesLike = None,
    clones: ClonesIfAsked = None,
    gene_copies: int | None = None,
    level: float = 0.95,
    **compute: Unpack[Compute],
) -> Diversity:
    """Tabulate alleles, allelic richness, heterozygosity and F_IS.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    by : str or sequence, optional
        A column, or a label for each sample, that names groups. If there is no column "site",
        that word takes the sites from the positions. By default all individuals are one group.
    polygons : polygons, optional
        Areas that are the groups. `by` is then a column of theirs.
    sites : str or sequence, optional
        A column, or a label for each sample, that names sites. Without `by`, they are the groups.
    clones : bool, str or sequence, optional
        Keep one sample of each genet in each group. True finds genets by genotype. By default every
        sample counts.
    gene_copies : int, optional
        The sample size of allelic richness. By default, the least that the groups have.
    level : float
        The confidence level of the interval of F_IS.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Diversity
        A row for each group, with means over the loci typed in it.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> ggv.diversity(plants, clones=True).table["n"].tolist()
    [220]
    """
    with resources(**compute):
        samples, level = as_samples(samples), check_probability("level", level)
        if gene_copies is not None:
            check_integer("gene_copies", gene_copies, 2)
        (plane, provenance), genotypes = positions_of(samples), genotypes_of(samples)
        sampling = Sampling.as_collected(samples, clones, sites)
        of_sites = sites is not None and sites is not False
        clonality, (heading, named) = sampling.clonality, _groups(sampling, by, polygons, of_sites)
        what = f"A table of {len(named):,} groups by {samples.n_loci:,} loci"
        cells = len(named) * (8 * samples.n_loci + genotypes.offsets[-1])
        require_memory(8.0 * cells, what, "Use fewer groups or loci")
        members = [*named.values(), np.unique(np.concatenate(list(named.values())))]
        members = [r[clonality.among(r).one_of_each_genet(plane.xy[r])] for r in members]
        tallied = members[:-1] if len(named) == 1 else members
        loci = map_tasks(_tally, genotypes, tallied, "Diversity", local=True)
        groups, pooled = loci[: len(named)], loci[-1]
        inflation = variance_inflation(genotypes, plane.xy)
    sizes = np.array([len(rows) for rows in members])
    size, common = _rarefaction(np.array([g.copies for g in groups]), sizes[:-1], gene_copies)
    alone = np.sum([group.counts > 0 for group in groups], axis=0) == 1
    by_locus = [_by_locus(genotypes, g, size, alone if len(groups) > 1 else None) for g in groups]
    by_locus.append(_by_locus(genotypes, pooled, size, None))
    rows = [
        _row(columns, group, n, common, level, inflation)
        for columns, group, n in zip(by_locus, [*groups, pooled], sizes, strict=True)
    ]
    table, names = pd.DataFrame(rows[:-1]), list(named)
    taken = {*table.columns, "locus", "allele", "count", "frequency", "x", "y", "geometry"}
    table.insert(0, "group" if heading in taken else heading, names)
    if (lacking := table["n_loci"] < 0.9 * rows[-1]["n_loci"]).any():
        warn(
            f"Over a tenth of the loci are untyped in {format_names(table.iloc[:, 0][lacking])}, "
            "so the groups' means are over different loci. Compare them by locus, or lower "
            "`max_missing_locus=`."
        )
    centres = np.array([plane.xy[rows].mean(axis=0) for rows in members[:-1]])
    options = {"by": recorded_labels(by) or None, "clones": clonality.option, "level": level}
    return Diversity(
        _provenance=replace(provenance, sources=provenance.sources + polygon_file(polygons)),
        _options=options | {"gene_copies": size, "rarefied_loci": int(common.sum())},
        _table=gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*centres.T), crs=plane.crs),
        _overall=pd.DataFrame(rows[-1:]),
        _genotypes=genotypes,
        _by_locus=by_locus[:-1],
        _counts=[group.counts for group in groups],
    )


def _groups(
    sampling: Sampling, by: LabelsLike | None, polygons: PolygonsLike | None, of_sites: bool
) -> tuple[str, dict[Hashable, Ints]]:
    """What the groups are called, and the rows of each."""
    samples = sampling.samples
    if polygons is not None and not isinstance(by, str):
        raise InputError("`polygons=` needs `by=`, the attribute that names each polygon.")
    if by is None and not of_sites:
        return "group", {"all": np.arange(len(samples))}
    heading = "site"
    if by is not None and not isinstance(by, str):
        labels, names = labels_of(samples, by, "by", "group"), np.asarray(by, object)
    elif by is None or (by == "site" and polygons is None and by not in samples.frame):
        sites = sampling.sites
        if not sites.are_populations:
            raise InputError(
                "There is no column 'site', and the individuals do not stand at shared positions "
                "or in tight clusters. Name a column with `by=`."
            )
        labels, names = sites.labels, sites.as_groups
        heading = sites.column or heading if sites.kind == "named" else heading
    else:
        return by, group_rows(samples, polygons, by)
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    return heading, {names[rows[0]]: rows for rows in members}


def _tally(genotypes: Genotypes, rows: Ints) -> LocusDiversity:
    return LocusDiversity.of(genotypes if len(rows) == len(genotypes) else genotypes.take(rows))


def _rarefaction(copies: Floats, sizes: Ints, asked: int | None) -> tuple[int, Flags]:
    """The gene copies to draw, and the loci at which all the groups compared have as many."""
    compared = np.median(copies, axis=1) >= (asked or 2)
    if asked is None and (large := compared & (sizes >= SMALL_GROUP)).sum() >= min(2, len(sizes)):
        compared = large
    if not compared.any():
        if asked is not None:
            raise InputError(
                f"No group has `gene_copies={asked}` at half of its loci. Use at most "
                f"{int(np.median(copies, axis=1).max())}."
            )
        return 2, np.zeros(copies.shape[1], bool)
    least = copies[compared].min(axis=0)
    # A locus that failed in one group is passed over, so that it does not set the size for all.
    size = asked or max(2, int(least[least >= np.median(least) / 2].min()))
    return size, least >= size


def _by_locus(
    genotypes: Genotypes, loci: LocusDiversity, size: int, alone: Flags | None
) -> dict[str, Floats]:
    found, blank = loci.counts > 0, np.where(loci.typed > 0, 0, np.nan)
    private = np.nan if alone is None else genotypes.per_locus(found & alone)
    return {
        "n": loci.typed.astype(int),
        "alleles": genotypes.per_locus(found) + blank,
        "allelic_richness": rarefied(genotypes, loci, size),
        "private_alleles": private + blank,
        "observed_heterozygosity": loci.observed,
        "gene_diversity": loci.gene_diversity,
        "F_IS": 1 - ratio(loci.observed, loci.between),
    }


def _row(
    columns: dict[str, Floats],
    loci: LocusDiversity,
    n: int,
    common: Flags,
    level: float,
    inflation: float,
) -> dict[str, Any]:
    def mean(name: str) -> float:
        return float(pd.Series(columns[name]).mean())

    return {
        "n": n,
        "n_loci": int(np.count_nonzero(loci.typed)),
        "missing": 1 - loci.typed.mean() / n,
        "alleles": mean("alleles"),
        "allelic_richness": float(ratio(columns["allelic_richness"][common].sum(), common.sum())),
        "private_alleles": mean("private_alleles"),
        "total_private_alleles": pd.Series(columns["private_alleles"]).sum(min_count=1),
        "observed_heterozygosity": mean("observed_heterozygosity"),
        "gene_diversity": mean("gene_diversity"),
    } | dict(
        zip(("F_IS", "F_IS_low", "F_IS_high"), inbreeding(loci, level, inflation), strict=True)
    )
