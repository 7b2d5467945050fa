"""The result of `diversity`: its tables, its reading and its plot."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats, ratio
from geogenvar.base.runtime import require_memory
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_MOST_NAMES = 60


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diversity(TableResult):
    """A row for each group, and a point at its centre.

    After the group's name, `table` has `n`, `n_loci` (those typed in it), the share of calls
    `missing`, and the means over loci of `alleles`, `allelic_richness`, `private_alleles`,
    `observed_heterozygosity` and `gene_diversity`. `total_private_alleles` is a sum over loci.
    `F_IS` has the interval `F_IS_low` to `F_IS_high`. What the data cannot give is NaN.
    """

    _name = "diversity_table"
    _title = "Genetic diversity"
    _shown: ClassVar[str] = "gene_diversity"

    _overall: pd.DataFrame
    _genotypes: Genotypes
    _by_locus: list[dict[str, Floats]]
    _counts: list[Floats]

    @property
    def overall(self) -> pd.DataFrame:
        """One row for all the groups pooled. Differences between them raise its F_IS."""
        return self._overall.copy()

    @property
    def by_locus(self) -> pd.DataFrame:
        """A row for each group and locus. `n` counts the individuals typed at it."""
        return self._long([{"locus": self._genotypes.loci} | own for own in self._by_locus])

    @property
    def frequencies(self) -> pd.DataFrame:
        """A row for each group, `locus` and `allele`, with its `count` and `frequency`."""
        genotypes, seen = self._genotypes, np.sum(self._counts, axis=0) > 0
        locus = genotypes.allele_locus
        names = {
            "locus": np.array(genotypes.loci, object)[locus],
            "allele": np.array([a for alleles in genotypes.alleles for a in alleles], object),
        }
        parts = [
            names | {"count": n.astype(int), "frequency": ratio(n, genotypes.per_locus(n)[locus])}
            for n in self._counts
        ]
        return self._long([{name: v[seen] for name, v in part.items()} for part in parts])

    def summary(self) -> str:
        table, row, options = self._table, self._overall.iloc[0], self._options
        unit = repeated_unit(options["clones"]) if options["clones"] else "individual"
        text = (
            f"Among {int(row['n']):,} {unit}s, a locus "
            f"has {row['alleles']:.3g} alleles on average, and gene diversity is "
            f"{row['gene_diversity']:.3f}."
        )
        if self._genotypes.dominant:
            text += " These are of bands, taken as haploid loci."
        if not np.isnan(row["observed_heterozygosity"]):
            text += f" Observed heterozygosity is {row['observed_heterozygosity']:.3f}."
        if len(table) > 1 and table["gene_diversity"].notna().any():
            spread = table["gene_diversity"]
            text += (
                f" In the {len(table):,} groups, gene diversity runs from {spread.min():.3f} to "
                f"{spread.max():.3f}."
            )
            if table["F_IS"].notna().any():
                text += f" The median F_IS within groups is {table['F_IS'].median():.3f}."
        elif not np.isnan(row["F_IS_low"]):
            text += (
                f" F_IS is {row['F_IS']:.3f} ({100 * options['level']:g}% interval over loci: "
                f"{row['F_IS_low']:.3f} to {row['F_IS_high']:.3f})."
            )
            if row["F_IS_low"] > 0:
                text += " Inbreeding, spatial structure and null alleles all raise it."
        if not options["rarefied_loci"]:
            return f"{text} No locus is typed well enough in all groups for allelic richness."
        return (
            f"{text} Allelic richness is for {options['gene_copies']:,} gene copies at "
            f"{options['rarefied_loci']:,} of {self._provenance.n_loci:,} loci."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw gene diversity and observed heterozygosity by group or, for one group, by locus."""
        ax, single = figures.axes(ax), len(self._table) == 1
        table = self.by_locus.iloc[:, 1:] if single else self._table
        named, places = len(table) <= _MOST_NAMES, np.arange(1, len(table) + 1)
        for index, column in enumerate(("gene_diversity", "observed_heterozygosity")):
            values, style = table[column].astype(float), figures.series_style(index)
            label = column.replace("_", " ").capitalize()
            if values.notna().any() and single and not named:
                edges, colour = np.linspace(0, 1, 41), style["color"]
                ax.hist(values.dropna(), edges, histtype="step", color=colour, label=label)
            elif values.notna().any():
                ax.plot(places, values, ls="", markersize=4.5, label=label, **style)
        if single and not named:
            ax.set(xlabel="Heterozygosity", ylabel="Loci")
        else:
            ax.set(xlabel=figures.plain(table.columns[0]).capitalize(), ylabel="Heterozygosity")
            ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        if named:
            names = list(map(figures.plain, table.iloc[:, 0]))
            ax.set_xticks(places, names, rotation=90, fontsize=min(8.5, 330 / len(names)))
        if ax.get_legend_handles_labels()[1]:
            ax.legend(frameon=False, fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    def _long(self, parts: list[dict]) -> pd.DataFrame:
        rows, names = len(parts[0]["locus"]), self._table.iloc[:, 0]
        require_memory(160.0 * rows * len(parts), "This table", "Use fewer groups or loci")
        table = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
        table.insert(0, names.name, names.repeat(rows).to_numpy())
        return table
