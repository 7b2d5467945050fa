"""`spatial_pca`: the axes of allele counts with the most spatial autocorrelation."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples, on_plane
from geogenvar.base.choices import Gaps, Network, words
from geogenvar.base.errors import InputError, check_choice, check_integer, check_positive
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.inference.envelopes import describe_permuted_units
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.population.eigen import extremes
from geogenvar.population.ordination import Ordination, prepared, projected, spread_of
from geogenvar.population.site_network import SiteNetwork
from geogenvar.population.spatial_test import structure_p_values
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike

DEFAULT_NEIGHBOURS = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpatialComponents(Ordination):
    """A point for each individual, with scores `global1`, ... and `local1`, ..., strongest first.

    `eigenvalues` also has each axis's `variance` and `moran` (Moran's I). Their product is the
    eigenvalue.
    """

    _name = "spatial_pca"
    _title = "Spatial principal components"

    p_global: float
    """The chance of as strong an axis on which neighbours are alike; NaN without permutations."""
    p_local: float
    """The chance of as strong an axis on which neighbours differ."""

    def summary(self) -> str:
        first = self._eigenvalues.iloc[0]
        text = (
            f"The axis {first['axis']} holds {first['share']:.1%} of the variance, with a Moran's "
            f"I of {first['moran']:.2f}. "
        )
        if np.isnan(self.p_global):
            text += "The axes were not tested, and even random genotypes give smooth maps."
            return text + self._treatment()
        for p_value, kind, meaning in (
            (self.p_global, "global", "are alike"),
            (self.p_local, "local", "differ"),
        ):
            found = f"{kind} structure, in which neighbours {meaning} ({p_text(p_value)})"
            text += (
                f"There is {found}. " if significant(p_value) else f"There is no clear {found}. "
            )
        if self.p_global > LEVEL:
            text += "Do not interpret the maps: even random genotypes give smooth ones. "
        units = describe_permuted_units(self._options)
        return f"{text}The tests exchanged {units}.{self._treatment()}"


def spatial_pca(
    samples: SamplesLike,
    *,
    network: Network | None = None,
    neighbours: int | None = None,
    max_distance: float | None = None,
    global_axes: int = 3,
    local_axes: int = 3,
    scale: bool = False,
    gaps: Gaps = "adjusted",
    clones: ClonesIfAsked = None,
    sites: SitesLike = None,
    permutations: int = 999,
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> SpatialComponents:
    """Find the axes whose variance times Moran's I is highest and lowest (Jombart et al. 2008).

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    network : {"gabriel", "delaunay", "nearest", "distance"}, optional
        Who is a neighbour. By default Gabriel's graph, unless one of the next two is given.
    neighbours : int, optional
        For "nearest": how many, 6 by default. Ties are all taken, and links go both ways.
    max_distance : float, optional
        For "distance": how far apart neighbours may be, in metres whenever there is a CRS.
    global_axes, local_axes : int
        How many axes to keep with positive, and with negative, autocorrelation.
    scale, gaps, clones
        As for `pca`.
    sites : str, sequence or False, optional
        A column, or a label for each sample. The network joins sites, and the tests exchange them.
        By default they are shared positions or tight clusters. False exchanges individuals.
    permutations : int
        For the tests of global and of local structure; 0 for none.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    SpatialComponents
        The scores as points, with `eigenvalues`, `loadings`, `p_global` and `p_local`.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> ggv.spatial_pca(ggv.read("data/plants.csv"), clones=True, permutations=99, seed=1).p_global
    0.01
    """
    with resources(**compute):
        samples, permutations = as_samples(samples), check_integer("permutations", permutations)
        high, low = (
            check_integer("global_axes", global_axes),
            check_integer("local_axes", local_axes),
        )
        if not high + low:
            raise InputError("No axis was asked for. Raise `global_axes=` or `local_axes=`.")
        chosen = _network_options(network, neighbours, max_distance)
        (plane, provenance), (seed, rng) = on_plane(samples), seeded(seed)
        sampling = Sampling.as_collected(samples, clones, sites)
        matrix, options = prepared(sampling, scale, gaps)
        exchange = Exchange.of(sampling.without_clones())
        fitted, n = matrix.fitted, len(matrix.fitted)
        units = None if exchange.sites is None else pd.factorize(exchange.sites[fitted])[0]
        links = SiteNetwork.of(plane.xy[fitted], units, **chosen)
        spread = spread_of(matrix)
        total, root = matrix.total(spread.total), spread.root()
        del spread
        sizes, axes = extremes(lambda v: root.T @ links.mutual(root @ v), root.shape[1], high, low)
        clear, places = np.abs(sizes) > 1e-9 * total, np.arange(len(sizes))
        above = np.flatnonzero(clear & (sizes > 0) & (places < high))
        below = np.flatnonzero(clear & (sizes < 0) & (places >= len(sizes) - low))[::-1]
        names = [f"global{k + 1}" for k in range(len(above))]
        names += [f"local{k + 1}" for k in range(len(below))]
        if not names:
            raise InputError(
                "No axis has autocorrelation of that sign. Ask for the other kind too."
            )
        kept = np.concatenate([above, below])
        scores = np.einsum("ia,ak->ik", root, axes[:, kept])
        squares = (scores**2).sum(axis=0)
        columns = {"axis": names, "eigenvalue": sizes[kept] / n, "share": squares / total}
        columns |= {"variance": squares / n, "moran": sizes[kept] / squares}
        p_values = structure_p_values(matrix, links, units is not None, permutations, rng)
        options |= chosen | {"sites": exchange.options["sites"], "n_sites": len(links.sizes)}
        options |= {"global_axes": len(above), "local_axes": len(below)}
        return SpatialComponents(
            _provenance=provenance,
            _options=options
            | {"permutations": permutations, "seed": seed if permutations else None},
            _sampling=sampling,
            _eigenvalues=pd.DataFrame(columns),
            p_global=p_values[0],
            p_local=p_values[1],
            **projected(samples, matrix, links.mutual(scores), names),
        )


def _network_options(network: Any, neighbours: Any, max_distance: Any) -> dict[str, Any]:
    if network is None:
        network = "gabriel" if neighbours is None else "nearest"
        network = network if max_distance is None else "distance"
    check_choice("network", network, words(Network))
    if neighbours is not None and network != "nearest":
        raise InputError("`neighbours=` goes only with `network=nearest`. Leave one out.")
    if (max_distance is None) == (network == "distance"):
        raise InputError("`max_distance=` and `network=distance` go together. Give both or none.")
    if network == "nearest":
        count = DEFAULT_NEIGHBOURS if neighbours is None else neighbours
        neighbours = check_integer("neighbours", count, 1)
    if max_distance is not None:
        max_distance = check_positive("max_distance", max_distance)
    return {"network": network, "neighbours": neighbours, "max_distance": max_distance}
