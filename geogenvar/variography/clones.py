"""Find and count multilocus genotypes."""

from dataclasses import dataclass
from typing import Any, ClassVar

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Ints, frozen
from geogenvar.base.errors import InputError, check_integer
from geogenvar.genetics.sexual_origin import sexual_chances
from geogenvar.samples.genets import beyond_chance, find_genets, may_be_inbred_lines
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.space.extent import diameter
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Clones(TableResult):
    """Each sample's genet. Give it as `clones=` to an analysis of the same samples.

    `table` has a row for each sample: `id`, `genet` (numbered from 1 as first met), `n_samples` in
    that genet, `ambiguous`, and the position on the plane. `p_gen` is the chance that random mating
    gives the sample's genotype, and `p_sex` that it does so at least once among so many samples.
    `p_gen_inbred` and `p_sex_inbred` allow for the genets' F_IS, `options["inbreeding"]`.
    """

    _name = "clones"
    _title = "Multilocus genotypes"
    _shown: ClassVar[str] = "n_samples"

    beyond_chance: bool
    """Whether pairs match over ten times as often as unrelated individuals could."""
    inbred_lines: bool
    """Whether the repeats are so homozygous that selfing could have made them."""

    def __array__(self, dtype: Any = None, copy: Any = None) -> Ints:
        return np.array(self.labels, dtype)

    @property
    def _ids(self) -> list[str]:
        return self._table["id"].tolist()

    @property
    def labels(self) -> Ints:
        """The genet of each sample, in the samples' order."""
        return frozen(self._table["genet"].to_numpy())

    @property
    def n_genets(self) -> int:
        """The number of distinct multilocus genotypes."""
        return int(self.labels.max())

    @property
    def genets(self) -> pd.DataFrame:
        """A row for each `genet`: `n_samples`, centre `x` and `y`, its largest `span`,
        and the largest `p_sex` and `p_sex_inbred` of its samples.
        """
        table = self.table
        genets = table.groupby("genet").agg(
            n_samples=("id", "size"), x=("x", "mean"), y=("y", "mean")
        )
        repeated = table[table["n_samples"] > 1].groupby("genet")
        spans = {genet: diameter(rows[["x", "y"]].to_numpy()) for genet, rows in repeated}
        genets = genets.assign(span=[spans.get(genet, 0.0) for genet in genets.index])
        return genets.join(table.groupby("genet")[["p_sex", "p_sex_inbred"]].max()).reset_index()

    def summary(self) -> str:
        n, genets = len(self._table), self.genets
        repeated = genets[genets["n_samples"] > 1]
        text = f"The {n:,} samples have {self.n_genets:,} multilocus genotypes."
        if len(repeated):
            text += (
                f" Those that recur number {len(repeated):,}; the commonest has "
                f"{repeated['n_samples'].max():,} samples, and the widest spans "
                f"{self._length(repeated['span'].max())}."
            )
            if not self.beyond_chance:
                text += " They are too few, for this much variation, to rule out matches by chance."
            elif self.inbred_lines:
                text += " They are mostly homozygous, so they may be inbred lines and not clones."
            if doubtful := int((repeated[["p_sex", "p_sex_inbred"]].max(axis=1) > 0.01).sum()):
                text += f" For {doubtful:,} of them, the chance of a sexual repeat is over 0.01."
        if unsure := int(self._table["ambiguous"].sum()):
            text += f" Samples that fit several genets equally well count as their own: {unsure:,}."
        return text

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the samples, with the largest genets picked out."""
        ax, table = figures.axes(ax), self.table
        genets = self.genets.query("n_samples > 1").nlargest(len(figures.COLOURS), "n_samples")
        single, picked = table["n_samples"] == 1, table["genet"].isin(genets["genet"])
        rest = (single, "white", "Found once"), (~single & ~picked, "0.7", "Other clones")
        for rows, fill, label in rest:
            if rows.any():
                style = {"s": 14, "facecolors": fill, "edgecolors": "0.5", "linewidths": 0.5}
                ax.scatter(table["x"][rows], table["y"][rows], label=label, **style)
        for index, genet in enumerate(genets["genet"]):
            own = table[table["genet"] == genet]
            label = f"Genet {genet} ({len(own)} samples)"
            ax.scatter(own["x"], own["y"], s=20, label=label, **figures.series_style(index))
        figures.map_axes(ax, self.crs)
        ax.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
        return ax


def find_clones(samples: SamplesLike, *, mismatches: int = 0) -> Clones:
    """Group samples into genets by their multilocus genotypes.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    mismatches : int
        The number of loci at which a sample may differ from the first sample of its genet, to
        allow for scoring errors and somatic mutation.

    Returns
    -------
    Clones
        The genet of each sample. Any analysis takes it as `clones`.

    Notes
    -----
    Two samples are compared at the loci wholly typed in both, which must be at least half of all.
    Samples are taken from the most complete to the least, and each joins the genet that it matches
    best. One that fits several equally well is marked `ambiguous` and stays alone, so a missing
    call never merges two genets. The order of the samples does not matter.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> ggv.find_clones(plants).n_genets
    220
    """
    samples = as_samples(samples)
    if check_integer("mismatches", mismatches) >= samples.n_loci:
        raise InputError(
            f"`mismatches={mismatches}` would let any two samples match at {samples.n_loci:,} "
            "loci. Lower it."
        )
    genotypes = genotypes_of(samples)
    labels, ambiguous = find_genets(genotypes, int(mismatches))
    plane, provenance = positions_of(samples)
    columns = {"id": samples.ids, "genet": labels + 1, "n_samples": np.bincount(labels)[labels]}
    points = gpd.points_from_xy(*plane.xy.T)
    chances, f_is = sexual_chances(genotypes, labels)
    columns |= {"ambiguous": ambiguous} | chances
    return Clones(
        _provenance=provenance,
        _options={"mismatches": int(mismatches), "inbreeding": f_is},
        _table=gpd.GeoDataFrame(columns, geometry=points, crs=plane.crs),
        beyond_chance=beyond_chance(genotypes, labels),
        inbred_lines=may_be_inbred_lines(genotypes, labels),
    )
