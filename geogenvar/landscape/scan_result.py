"""The result of `environment_scan`."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.part import PartTable
from geogenvar.analysis.results import TableResult, Writer
from geogenvar.base.arrays import ratio
from geogenvar.base.errors import InputError, format_names
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import LEVEL, judged, significant
from geogenvar.kriging.field import AlleleField
from geogenvar.landscape import scan_plots
from geogenvar.landscape.scan_loci import FEWEST_COPIES, LEAST_FREQUENCY
from geogenvar.landscape.scan_variables import TREND
from geogenvar.landscape.variables import Variable
from geogenvar.space.rasters import RasterLike
from geogenvar.writers import figures
from geogenvar.writers.atomic import all_or_nothing
from geogenvar.writers.figures import Axes
from geogenvar.writers.geopackage import write_layer

_COLLINEAR, _MOSTLY_WITHIN = 0.7, 0.5
# Over two standard deviations each way, this change takes an allele from absent to fixed.
_STEEPEST = 0.25
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnvironmentScan(TableResult):
    """Each locus against each variable, beyond distance and populations.

    `table` has a row for each `locus` and `variable`. `allele` is the one that follows the variable
    most closely, with its mean `frequency`. `slope` is the change in that frequency for one unit of
    the variable, or from the first of two classes to the second. `p_value` is for the whole locus.
    `p_adjusted` is Benjamini and Hochberg's over all rows: of those up to 0.05, about 5% are false.
    A locus without two common alleles has no test, and its row is blank. Loci that were read
    from VCF or PLINK also have their `chromosome` and `position`.
    """

    _name = "environment_scan"
    _title = "Loci and the environment"

    _variables: pd.DataFrame
    _shares: dict[str, float]
    _correlations: dict[tuple[str, str], float]
    _field: AlleleField
    _values: dict[str, Variable]
    _rasters: dict[str, RasterLike]

    @property
    def variables(self) -> pd.DataFrame:
        """A row for each variable.

        Of `n_tested` loci, `n_loci` follow it. `inflation` is the median locus over what the model
        expects. `detectable` is the change in frequency over one standard deviation that a lone
        locus would usually show. `trend` is the share of the variable that one slope across the
        area and the populations explain, and `within_sites` the share that the scan cannot use.

        `strength`, from `low` to `high`, is how much all loci change with it, over what distance
        explains. `p_value` tests that isolation by environment, and `p_adjusted` is Holm's. A
        variable with a `trend` of 0.8 has no such test. The last three columns are the `shares` for
        this variable alone.
        """
        return self._variables.copy()

    @property
    def shares(self) -> dict[str, float]:
        """The variance between sites that only the "environment" explains, only "space", or "both".

        They are differences of adjusted R², so one near zero may be negative. They are no test.
        """
        return dict(self._shares)

    def summary(self) -> str:
        sentences = locus_sentences(self)
        if self._gives_verdict:
            sentences += [self._over_all_loci(), describe_shares(self)]
        untested = self._table["p_value"].isna().to_numpy().reshape(len(self._variables), -1)
        if blank := int(untested.all(axis=0).sum()):
            sentences.append(
                f"There is no test of {_loci(blank)}: a test needs two alleles of "
                f"{LEAST_FREQUENCY:.0%} and {FEWEST_COPIES} copies, at sites that differ."
            )
        return " ".join(filter(None, sentences))

    def frequencies(self, locus: str | None = None, allele: str | None = None) -> gpd.GeoDataFrame:
        """An allele's `frequency` at each site, among its `n` typed individuals.

        Parameters
        ----------
        locus : str, optional
            By default, that with the lowest p-value.
        allele : str, optional
            By default, the one that follows a variable most closely.
        """
        genotypes, sites = self._field.genotypes, self._field.sites
        best = self._best(locus)
        index = genotypes.locus_index(best["locus"])
        labels = genotypes.alleles[index]
        if allele is None:
            allele = labels[-1] if pd.isna(best["allele"]) else best["allele"]
        if (allele := str(allele)) not in labels:
            raise InputError(
                f"{best['locus']} has no allele {allele!r}. Choose from {format_names(labels, 30)}."
            )
        counts, copies, _ = genotypes.counts(loci=slice(index, index + 1))
        own, total, n = (
            np.bincount(sites.of_individual, it)
            for it in (counts[:, labels.index(allele)], copies[:, 0], copies[:, 0] > 0)
        )
        table = {"locus": best["locus"], "allele": allele, "n": n.astype(int)}
        points = gpd.points_from_xy(*sites.xy.T)
        return gpd.GeoDataFrame(
            table | {"frequency": ratio(own, total)}, geometry=points, crs=self.crs
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each locus's p-value along the genome, or in the file's order (a Manhattan plot)."""
        return scan_plots.manhattan(figures.axes(ax), self._table)

    def plot_qq(self, ax: "Axes | None" = None) -> Axes:
        """Draw the p-values against those of chance, on `ax`. Most should not pass the line."""
        return scan_plots.quantiles(figures.axes(ax), self._table)

    def plot_allele(
        self, ax: "Axes | None" = None, *, locus: str | None = None, allele: str | None = None
    ) -> Axes:
        """Map an allele's frequency over the variable that its locus follows most closely.

        Parameters
        ----------
        ax : matplotlib axes, optional
            By default, new ones.
        locus, allele : str, optional
            As for `frequencies`.
        """
        name, points = self._best(locus)["variable"], self.frequencies(locus, allele)
        source, sites = self._rasters.get(name), self._field.sites
        return scan_plots.allele_map(figures.axes(ax), points, self._values[name], sites, source)

    def _best(self, locus: str | None) -> pd.Series:
        table = self._table
        if locus is not None:
            table = table.iloc[self._field.genotypes.locus_index(locus) :: self._provenance.n_loci]
        return table.loc[table["p_value"].fillna(2).idxmin()]

    def _over_all_loci(self) -> str:
        table, sentences = self._variables.dropna(subset="p_value"), []
        shown = significant(table["p_adjusted"].to_numpy())
        adjusted = "adjusted " if len(table) > 1 else ""
        for row in table[shown].itertuples():
            weak = judged(row.p_adjusted).outcome == "weak"
            sentences.append(
                f"Over all loci, {'there is weak evidence that ' if weak else ''}genes change with "
                f"{row.variable} more than distance explains (strength {row.strength:.2f}, "
                f"{adjusted}{p_text(row.p_adjusted)})."
            )
        if len(rest := table[~shown]):
            names = [f"{it.variable} (strength {it.strength:.2f})" for it in rest.itertuples()]
            sentences.append(
                f"Over all loci, no isolation by environment is shown for {_some(names, 'or')}."
            )
        return " ".join(sentences)

    def _writers(self) -> dict[str, Writer]:
        writers = super()._writers()

        def package(path: Path, layer: str, overwrite: bool) -> None:
            parts = {"variables": (self._variables, "")}
            if len(hits_of(self)):
                parts["allele"] = self.frequencies(), "frequency"
            with all_or_nothing():
                writers[".gpkg"](path, layer, overwrite)
                for name, (table, shown) in parts.items():
                    write_layer(
                        path,
                        f"{layer}_{name}",
                        table,
                        metadata=self._metadata(),
                        overwrite=overwrite,
                        inputs=self._provenance.sources,
                        shown=shown,
                    )

        return writers | {".gpkg": package}


class ScanVariables(PartTable):
    """The table of a scan's variables, as a section of a report."""

    def summary(self) -> str:
        return describe_shares(cast(EnvironmentScan, self._whole))


class ScanAllele(PartTable):
    """The frequencies of a scan's strongest allele, as a section of a report."""

    def summary(self) -> str:
        best = hits_of(cast(EnvironmentScan, self._whole)).iloc[0]
        change = "changes" if np.isnan(best.slope) else "rises" if best.slope > 0 else "falls"
        return (
            f"The frequency of allele {best.allele} at {best.locus} {change} with {best.variable} "
            f"(adjusted {p_text(best.p_adjusted)})."
        )


def hits_of(scan: EnvironmentScan) -> pd.DataFrame:
    """The rows that are shown, from the strongest."""
    table = scan._table
    return table[significant(table["p_adjusted"].to_numpy())].sort_values("p_value", kind="stable")


def describe_shares(scan: EnvironmentScan) -> str:
    """The partition of the variance, in a sentence."""
    if not np.isfinite(list(scan._shares.values())).all():
        return "The sites are too few to part the variance between these variables and space."
    own, space, both = (f"{max(0, share):.1%}" for share in scan._shares.values())
    return (
        f"Of the variance between sites, {own} goes with the environment alone, {space} with "
        f"space alone and {both} with both. These shares are no test."
    )


def locus_sentences(scan: EnvironmentScan) -> list[str]:
    """Which loci follow which variable, and what the scan could not have shown."""
    hits, variables, sentences = hits_of(scan), scan._variables.set_index("variable"), []
    for name, own in hits.groupby("variable", sort=False):
        sentences.append(
            f"Of {_loci(variables['n_tested'][name])}, {len(own):,} "
            f"{'follows' if len(own) == 1 else 'follow'} {name} beyond distance and populations: "
            f"{_some(own['locus'].tolist(), 'and')}."
        )
    if len(hits):
        sentences.append(
            f"These are candidates at a false discovery rate of {LEVEL:.0%}, and no proof of "
            "selection."
        )
    within = variables["within_sites"] > _MOSTLY_WITHIN
    trend = (variables["trend"] >= TREND) & ~within
    none = (variables["n_loci"] == 0) & ~trend & ~within
    weak = none & ~(variables["detectable"] <= _STEEPEST)
    if len(least := variables["detectable"][none & ~weak]):
        span = " to ".join(dict.fromkeys(f"{it:.2f}" for it in (least.min(), least.max())))
        sentences.append(
            f"No locus is shown to follow {_some(list(least.index), 'or')}. A change in allele "
            f"frequency of {span} over one standard deviation would usually show."
        )
    reasons = [
        (weak, ": even a steep cline would seldom show. More sites would help"),
        (trend, ", which is mostly one trend across the area, or a difference between populations"),
        (within, ", which varies mostly within sites, whereas the scan compares their means"),
    ]
    for flags, reason in reasons:
        if names := list(variables.index[flags]):
            reason = reason.replace("which", "each of which") if len(names) > 1 else reason
            sentences.append(
                f"These data would miss most loci that follow {_some(names, 'or')}{reason}."
            )
    alike = sorted(scan._correlations.items(), key=lambda item: -item[1])
    if pairs := [f"{a} with {b} (|r| = {r:.2f})" for (a, b), r in alike if r >= _COLLINEAR]:
        sentences.append(
            f"Some variables go together, so a locus that follows one may answer to the other: "
            f"{_some(pairs, 'and')}."
        )
    return sentences


def _loci(count: int) -> str:
    return "1 locus" if count == 1 else f"{count:,} loci"


def _some(names: list[str], last: str) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
