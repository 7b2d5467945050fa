"""The one rule that says what a site is."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints, Labels
from geogenvar.base.errors import warn
from geogenvar.samples.individuals import coordinates_of, plane_of
from geogenvar.samples.labels import LabelsLike, labels_of
from geogenvar.samples.samples import Samples
from geogenvar.space.networks import spanning_tree

# Each individual's site; None to let the data decide; False for no sites.
SitesLike: TypeAlias = LabelsLike | Literal[False] | None
SiteKind: TypeAlias = Literal["named", "positions", "clusters", "none"]

_FEWEST_CLUSTERS = 5
# The typical step between clusters, over that within one.
_TIGHTNESS = 15
# Sites that lie in a few regions cluster too. Only clusters this tight replace shared positions.
_TIGHTNESS_OF_SITES = 50


class SiteLabels(NamedTuple):
    """Each individual's site. Of the kind "none", they are positions that no test exchanges."""

    labels: Ints  # From 0, in order of first appearance.
    names: Labels
    kind: SiteKind
    column: str | None  # The one that the names come from.

    @classmethod
    def of(cls, samples: Samples, sites: SitesLike) -> "SiteLabels":
        """The user's labels, else positions that most share, else clusters, else positions."""
        if sites is not None and sites is not False:
            index, column = labels_of(samples, sites, "sites", "site"), None
            if isinstance(sites, str):
                column, sites = sites, samples.frame[sites]
            return cls(index, np.asarray(sites, object)[_first(index)], "named", column)
        index = position_index(samples)
        kind: SiteKind = "positions" if sites is None else "none"
        tightness = _TIGHTNESS_OF_SITES if _mostly_shared(index) else _TIGHTNESS
        clusters = tight_clusters(plane_of(samples).xy, tightness) if sites is None else None
        if clusters is not None:
            index, kind = pd.factorize(clusters)[0], "clusters"
            warn(
                f"The individuals stand in {index.max() + 1:,} tight clusters, which are taken as "
                "sites, so the tests and maps are of the pattern between them. To study the "
                "pattern within one, analyse it alone. Name other sites with `sites=`, or none "
                "with `sites=False`."
            )
        names, column = _names(samples, index, kind)
        return cls(index, names, kind, column)

    @property
    def n_sites(self) -> int:
        """How many sites there are."""
        return len(self.names)

    @property
    def as_groups(self) -> Labels:
        """Each individual's site as a table of groups calls it: by name, or else from 1."""
        unnamed = self.column is None and self.kind != "named"
        return self.labels + 1 if unnamed else self.names[self.labels]

    @property
    def of_each(self) -> Labels:
        """The name of each individual's site, as text."""
        return self.names.astype(str).astype(object)[self.labels]

    @property
    def are_populations(self) -> bool:
        """Whether the study sampled sites, and not scattered individuals."""
        return self.kind == "named" or (self.kind != "none" and _mostly_shared(self.labels))

    @property
    def option(self) -> str | Literal[False]:
        """What a result records."""
        if self.kind == "named":
            return self.column or "labels"
        return False if self.kind == "none" else self.kind

    def among(self, rows: Ints) -> "SiteLabels":
        """The sites of some of the individuals."""
        index, kept = pd.factorize(self.labels[rows])
        return self._replace(labels=index, names=self.names[kept])


def position_index(samples: Samples) -> Ints:
    """Number the distinct positions from 0, in order of first appearance."""
    x, y = coordinates_of(samples).T
    return pd.factorize(x + 1j * y)[0]


def tight_clusters(xy: Floats, tightness: float = _TIGHTNESS) -> Ints | None:
    """Each individual's cluster, if they stand in five or more small ones, far apart."""
    from scipy.sparse.csgraph import connected_components

    points, place = np.unique(xy, axis=0, return_inverse=True)
    if len(points) < 3 * _FEWEST_CLUSTERS:
        return None
    tree = spanning_tree(points)
    # Split the links of the shortest network in two groups, as unlike as can be on a log scale.
    logs = np.sort(np.log(tree.data))
    short = np.arange(1, len(logs))
    below = np.cumsum(logs)[:-1]
    contrast = (logs.sum() - below) / (len(logs) - short) - below / short
    best = int((short * (len(logs) - short) * contrast**2).argmax())
    tree.data[np.log(tree.data) > logs[best]] = 0
    tree.eliminate_zeros()
    count, labels = connected_components(tree, directed=False)
    tight = contrast[best] >= np.log(tightness) and _FEWEST_CLUSTERS <= count <= len(points) / 3
    return labels[place.ravel()] if tight else None


def _mostly_shared(index: Ints) -> bool:
    return bool((np.bincount(index)[index] > 1).mean() > 0.5)


def _first(index: Ints) -> Ints:
    return np.unique(index, return_index=True)[1]


def _names(samples: Samples, index: Ints, kind: SiteKind) -> tuple[Labels, str | None]:
    """Name the sites after a column that tells them apart, else a member or a number."""
    first = _first(index)
    members = np.array(samples.ids, object)[first]
    if not _mostly_shared(index):
        return members, None
    frame, near = samples.frame, []
    for name, column in frame.drop(columns=frame.active_geometry_name).items():
        if not isinstance(name, str) or column.dtype.kind == "f" or column.isna().any():
            continue
        values = pd.factorize(column.astype(str))[0]
        if np.array_equal(values, index):
            return column.to_numpy(object)[first], name
        # A place that was sampled twice may have two names.
        if values.max() < 1.5 * len(first) and np.array_equal(index[_first(values)][values], index):
            near.append(name)
    if near:
        joined = frame[near[0]].astype(str).groupby(index).agg(lambda s: "+".join(s.unique()))
        return joined.to_numpy(object), near[0]
    numbered = np.array([f"site_{k + 1}" for k in range(len(first))], object)
    return numbered if kind == "clusters" else members, None
