"""`find_relatives`: repeated samples, parents and offspring, and full sibs."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import counted
from geogenvar.base.arrays import Floats
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.relatives import KINDS, RelatedPairs, related_pairs
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_NAMES = ("repeated samples", "parent and offspring", "full sibs")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RelativePairs(TableResult):
    """A row for each pair of close relatives.

    `table` has the IDs `first` and `second`, their `kinship` (diploids only), the `kind` (repeat,
    parent_offspring or full_sibs), the `mismatch` (the share of loci at which they differ) and the
    `distance` between them.
    """

    _name = "relatives"
    _title = "Close relatives"

    _pairs: RelatedPairs
    _xy: Floats

    @property
    def enough_loci(self) -> bool:
        """Whether the loci can tell parents, offspring and full sibs from unrelated pairs."""
        return self._pairs.tells_families

    def summary(self) -> str:
        pairs = self._pairs
        counts = np.bincount(pairs.kind, minlength=len(KINDS))
        found = [
            f"{counted(count, 'pair')} of {name}"
            for count, name in zip(counts, _NAMES, strict=True)
            if count
        ]
        if not found and not pairs.tells_repeats:
            return "The loci are too few to tell repeated samples or relatives from other pairs."
        sought = "repeated samples or first-degree relatives" if self.enough_loci else _NAMES[0]
        text = f"Found {', '.join(found)}." if found else f"No {sought} were found."
        if not pairs.diploid:
            return f"{text} Parents, offspring and sibs can be told only from diploid genotypes."
        if self.enough_loci:
            return text
        more = ", so most may be missed, and the kinds are uncertain" if counts[1:].any() else ""
        return f"{text} The loci are too few to tell parents, offspring and sibs reliably{more}."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the samples, with a line between each two relatives."""
        ax, pairs = figures.axes(ax), self._pairs
        ax.scatter(*self._xy.T, s=8, color="0.75", label="Samples")
        for kind in np.unique(pairs.kind):
            ends = self._xy[np.stack([pairs.first, pairs.second])[:, pairs.kind == kind]]
            style = figures.series_style(kind) | {"markersize": 4, "linewidth": 0.8}
            ax.plot(ends[..., 0], ends[..., 1], **style)[0].set_label(_NAMES[kind].capitalize())
        figures.map_axes(ax, self.crs)
        ax.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
        return ax


def find_relatives(samples: SamplesLike, **compute: Unpack[Compute]) -> RelativePairs:
    """Find samples of one individual, parents and their offspring, and full sibs.

    Kinship is KING's robust estimator (Manichaikul et al. 2010), which does not take the members of
    one population for relatives. A pair is named only if it is more alike than chance allows among
    so many pairs. Repeats may differ by typing errors.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    RelativePairs
        The pairs, the most alike first. Its summary says if the loci are too few to tell.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> found = ggv.find_relatives(ggv.read("data/plants.csv"))
    >>> int((found.table["kind"] == "repeat").sum())
    30
    """
    with resources(**compute):
        samples = as_samples(samples)
        plane, provenance = positions_of(samples)
        pairs, ids = related_pairs(genotypes_of(samples)), np.array(samples.ids, object)
    columns = {
        "first": ids[pairs.first],
        "second": ids[pairs.second],
        "kinship": pairs.kinship,
        "kind": np.array(KINDS, object)[pairs.kind],
        "mismatch": pairs.mismatch,
        "distance": np.hypot(*(plane.xy[pairs.first] - plane.xy[pairs.second]).T),
    }
    order = np.lexsort((pairs.second, pairs.first, pairs.mismatch, pairs.kind))
    return RelativePairs(
        _provenance=provenance,
        _options={},
        _table=pd.DataFrame(columns).iloc[order].reset_index(drop=True),
        _pairs=pairs,
        _xy=plane.xy,
    )
