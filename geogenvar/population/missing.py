"""`missing_calls`: where the genotypes have gaps."""

from dataclasses import dataclass
from typing import ClassVar

import geopandas as gpd
import numpy as np

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.analysis.results import TableResult
from geogenvar.inference.missing import CLUSTERED, gap_clustering
from geogenvar.inference.significance import p_text
from geogenvar.plotting.maps import draw_points
from geogenvar.samples.filters import missing_shares
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MissingCalls(TableResult):
    """A point for each individual, with its `id` and the share of its calls that is `missing`."""

    _name = "missing_calls"
    _title = "Missing calls"
    _shown: ClassVar[str] = "missing"

    p_value: float
    """The chance that neighbours lack the same loci as often; NaN without missing calls."""

    @property
    def clustered(self) -> bool:
        """Whether the missing calls clearly cluster in space."""
        return self.p_value <= CLUSTERED

    def summary(self) -> str:
        shares = self._table["missing"]
        if not shares.any():
            return "No call is missing."
        text = (
            f"{shares.mean():.1%} of calls are missing, at most {shares.max():.0%} in one sample."
        )
        if np.isnan(self.p_value):
            return text
        verdict = "cluster" if self.clustered else "do not clearly cluster"
        return f"{text} They {verdict} in space ({p_text(self.p_value)})."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the mean share of missing calls at each position."""
        ax, points = figures.axes(ax), self.table.groupby(["x", "y"], as_index=False)["missing"]
        means = points.mean()
        percent = 100 * means["missing"]
        scale = figures.ColourScale("YlOrRd", 0, max(10, percent.max()))
        draw_points(ax, means[["x", "y"]], percent, self.crs, "Missing calls (%)", scale)
        return ax


def missing_calls(samples: SamplesLike) -> MissingCalls:
    """Map the missing calls, and test whether neighbours lack the same loci.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.

    Returns
    -------
    MissingCalls
        Each individual's share of missing calls, and the test.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> ggv.missing_calls(ggv.read("data/plants.csv")).clustered
    False
    """
    samples = as_samples(samples)
    (plane, provenance), genotypes = positions_of(samples), genotypes_of(samples)
    columns = {"id": samples.ids, "missing": missing_shares(genotypes)[0]}
    return MissingCalls(
        _provenance=provenance,
        _options={},
        _table=gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*plane.xy.T), crs=plane.crs),
        p_value=gap_clustering(genotypes, plane.xy),
    )
