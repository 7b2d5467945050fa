"""The result of `find_populations`."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult, Writer
from geogenvar.analysis.wording import counted, in_words
from geogenvar.inference.verdict import Verdict
from geogenvar.writers import figures
from geogenvar.writers.atomic import all_or_nothing
from geogenvar.writers.figures import Axes
from geogenvar.writers.geopackage import write_layer

# Below this probability, an individual's population is called uncertain.
_SURE = 0.9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Populations(TableResult):
    """The populations that distance does not explain. One is a common and proper answer.

    `table` has a row for each sample, in their order: its `id`, its `population` (1 is the
    largest), the `probability` of that, and those of all as `p1`, `p2` and so on. They say where an
    individual belongs, and are not shares of its ancestry. `subpopulation` adds a letter where a
    minor border parts a population, as in "2a".

    A GeoPackage gets three layers: the samples, the regions and the borders.
    """

    _name = "populations"
    _title = "Populations"

    _regions: gpd.GeoDataFrame
    _borders: gpd.GeoDataFrame
    _fst: pd.DataFrame
    _verdict: Verdict
    _sympatry: Verdict

    @property
    def n_populations(self) -> int:
        """The number of main populations."""
        return len(self._regions)

    @property
    def regions(self) -> gpd.GeoDataFrame:
        """Each `population`, its `n` samples, and the area that is nearest to its sites.

        The regions of populations that live together overlap.
        """
        return self._regions.copy()

    @property
    def borders(self) -> gpd.GeoDataFrame:
        """A line halfway between the sites of each two neighbours, `first` and `second`.

        Its `rank` is "main" between populations and "minor" between subpopulations. `strength` is
        as in `barrier_test`, with `low` and `high` bounding its 95% interval over loci. It is a
        little too high, since these loci chose the line. `fst` is between the two as wholes.
        """
        return self._borders.copy()

    @property
    def fst(self) -> pd.DataFrame:
        """Hudson's F_ST between each two populations. It includes what distance adds."""
        return self._fst.copy()

    def summary(self) -> str:
        return " ".join(population_sentences(self))

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the samples by population, over the regions and borders. Hollow ones are unsure."""
        from geogenvar.writers.map_decorations import draw_shapes

        ax, table = figures.axes(ax), self._table
        dots = self.table.assign(sure=table["probability"] >= _SURE)
        dots = dots.groupby(["population", "sure", "x", "y"]).size().reset_index(name="n")
        # Samples at one position share a dot. A few strangers there are a small one on top of it.
        size = float(np.clip(6000 / len(dots), 12, 36))
        most = dots.groupby(["x", "y"])["n"].transform("max")
        usual = np.clip(most / np.sqrt((most**2).mean()), 0.8, 3)
        dots["area"] = size * usual * np.maximum(dots["n"] / most, 0.12)
        for (number, sure, area), part in dots.groupby(["population", "sure", "area"]):
            style = figures.series_style(number - 1) | {"zorder": 3 - area / 1000}
            look = (
                {"edgecolors": "white", "lw": 0.3} if sure else {"facecolors": "white", "lw": 0.8}
            )
            ax.scatter(part["x"], part["y"], area, **style, **look)
        for k, region in enumerate(self._regions.itertuples()):
            style = figures.series_style(k)
            draw_shapes(ax, [region.geometry], color=style["color"], alpha=0.18, lw=0, zorder=0.9)
            ax.scatter([], [], 30, label=f"Population {k + 1} ({region.n:,})", **style)
        if not dots["sure"].all():
            ax.scatter([], [], 30, facecolors="white", color=figures.GREY, label="Uncertain")
        for rank, width, dashes in ("main", 1.6, "-"), ("minor", 0.9, "--"):
            if len(lines := self._borders.geometry[self._borders["rank"] == rank]):
                style = {"color": "black", "lw": width, "ls": dashes}
                draw_shapes(ax, lines.to_numpy(), fill=False, zorder=2, **style)
                ax.plot([], [], label=f"{rank.capitalize()} border", **style)
        # Within a habitat, a border can lie far outside the samples' hull.
        ax.update_datalim(self._borders.get_coordinates().to_numpy())
        ax.autoscale_view()
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        figures.map_axes(ax, self.crs)
        return ax

    def _writers(self) -> dict[str, Writer]:
        def package(path: Path, layer: str, overwrite: bool) -> None:
            with all_or_nothing():
                for name, (table, shown) in population_layers(self, layer).items():
                    write_layer(
                        path,
                        name,
                        table,
                        metadata=self._metadata(),
                        overwrite=overwrite,
                        inputs=self._provenance.sources,
                        shown=shown,
                    )

        return super()._writers() | {".gpkg": package}


def population_layers(found: Populations, name: str) -> dict[str, tuple[gpd.GeoDataFrame, str]]:
    """Each layer by its name, with the column that colours it."""
    # As text, populations get a colour each, and not a ramp.
    points, regions = (it.astype({"population": "string"}) for it in (found._table, found._regions))
    return {
        name: (points, "population"),
        f"{name}_regions": (regions, "population"),
        f"{name}_borders": (found._borders, "rank"),
    }


def population_verdict(found: Populations) -> Verdict:
    """Whether there are several populations. The effect is the first split's held-out strength."""
    return found._verdict


def sympatry_verdict(found: Populations) -> Verdict:
    """Whether some populations live together."""
    return found._sympatry


def population_sentences(found: Populations) -> list[str]:
    """The summary. Its first sentence says how many populations there are."""
    verdict, table = found._verdict, found._table
    if found.n_populations == 1:
        lead = "No second population is shown beyond isolation by distance"
        if verdict.reason:
            return [f"{lead}: {verdict.reason}."]
        return [
            f"{lead}.",
            f"The best split has strength {verdict.effect:.2f} at held-out loci, and one of "
            f"{verdict.detectable:.2f} would usually be shown.",
        ]
    lead = "There is weak evidence of" if verdict.outcome == "weak" else "There are"
    sizes = in_words([f"{n:,}" for n in found._regions["n"]])
    pairs = found._fst.to_numpy()[np.triu_indices(found.n_populations, 1)]
    span = " to ".join(dict.fromkeys(f"{fst:.2g}" for fst in (pairs.min(), pairs.max())))
    sentences = [
        f"{lead} {found.n_populations} populations beyond isolation by distance.",
        f"They have {sizes} samples, and F_ST between them is {span}.",
    ]
    if found._sympatry.shown:
        sentences.append(
            f"{'They' if found.n_populations == 2 else 'Some'} live together, as species, "
            "clonal lines or batches of genotyping would. Analyse them apart."
        )
    if minor := table["subpopulation"].nunique() - table["population"].nunique():
        sentences.append(f"The table also has {counted(minor, 'minor split')} within them.")
    if unsure := int((table["probability"] < _SURE).sum()):
        sentences.append(f"The population of {counted(unsure, 'sample')} is uncertain.")
    return sentences
