"""Lay a square lattice of demes over a habitat, and give its links their migration rates."""

from typing import NamedTuple

import numpy as np
import shapely

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import InputError, LimitError
from geogenvar.space.extent import diameter, line_direction, nearest_distances

MAX_DEMES = 2500
# A default lattice has about this many demes, or up to the second number if sites lie on one.
USUAL_DEMES, GRIDDED_DEMES = 120, 625
USUAL_IN_LINE = 60
MAX_EVENTS = 1e9


class Demography(NamedTuple):
    """What `coalescent.genealogy` needs to know of a lattice."""

    adjacent: Ints  # (demes, sides): the deme itself where there is none on that side
    rates: Floats  # (epochs, demes, sides): 4Nm
    ends: Floats  # (epochs,): when each ends, back from the present

    def events(self, copies: int) -> float:
        """Roughly how many events one genealogy takes."""
        demes, sides = self.adjacent.shape
        last = self.rates[-1][self.rates[-1] > 0]
        crossing = 1 / last.min() / 4 + (demes / 4 if sides == 2 else 1) / np.median(last)
        length = demes * (np.log(copies) + crossing) + self.ends[:-1].max(initial=0) * 4
        return float((sides * self.rates.max() + 2) * length + 50 * copies)


class Lattice(NamedTuple):
    """Demes, and the links between those that are adjacent."""

    xy: Floats
    links: Ints  # (links, 2)
    spacing: float
    of_site: Ints  # The deme of each site.

    @classmethod
    def over(
        cls, sites: Floats, habitat: shapely.Geometry | None, spacing: float, shift: Floats | None
    ) -> "Lattice":
        """Put a deme wherever a cell's centre is in the habitat, or the cell holds a site.

        Demes fall on the sites if these form a grid of this spacing. Otherwise cells start at the
        habitat's corner, less `shift` cells. Without a habitat the sites must be on a line, and
        the demes are too, reaching `shift` cells beyond it at either end.
        """
        if habitat is None:
            return cls._in_line(sites, spacing, np.zeros(2) if shift is None else shift)
        corner, far = np.reshape(habitat.bounds, (2, 2))
        if lies_on_grid(sites, spacing):
            origin = sites[0]
        else:
            origin = corner + spacing * (0.5 - (0 if shift is None else shift))
        cells = np.floor((sites - origin) / spacing + 0.5).astype(int)
        low = np.minimum(np.floor((corner - origin) / spacing), cells.min(axis=0)).astype(int)
        shape = np.maximum(np.ceil((far - origin) / spacing), cells.max(axis=0)) - low + 1
        _check_size(max(habitat.area / spacing**2, shape.prod() / 400))
        index = np.arange(int(shape.prod())).reshape(shape.astype(int))
        xy = origin + spacing * (np.indices(index.shape).reshape(2, -1).T + low)
        held = index[tuple((cells - low).T)]
        pairs = [(index[:-1], index[1:]), (index[:, :-1], index[:, 1:])]
        links = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
        # Centres miss a corridor that is narrower than a cell; the second try keeps it open.
        for area in (habitat, habitat.buffer(0.71 * spacing)):
            used = shapely.intersects_xy(area, *xy.T)
            used[held] = True
            part = _components(len(xy), links[used[links].all(axis=1)])
            if (part[held] == part[held[0]]).all():
                break
        else:
            raise InputError(
                "The habitat does not connect all the sites, so their genes would have no common "
                "ancestor. Give a `habitat=` of one piece that holds them all."
            )
        used = part == part[held[0]]
        if used.sum() < 2:
            raise InputError("The habitat holds only one deme. Use a smaller `spacing=`.")
        _check_size(used.sum())
        number = np.cumsum(used) - 1
        return cls(xy[used], number[links[used[links].all(axis=1)]], spacing, number[held])

    @classmethod
    def _in_line(cls, sites: Floats, spacing: float, beyond: Floats) -> "Lattice":
        along = line_direction(sites)
        assert along is not None
        places = sites @ along
        cells = np.floor((places - places.min()) / spacing + 0.5).astype(int)
        before, after = np.rint(beyond).astype(int)
        _check_size(cells.max() + before + after)
        steps = np.arange(-before, max(1, cells.max()) + after + 1)
        links = np.column_stack([steps[:-1], steps[1:]]) + before
        xy = sites[places.argmin()] + spacing * steps[:, None] * along
        return cls(xy, links, spacing, cells + before)

    def demography(self, rates: Floats | float, ends: Floats | None = None) -> Demography:
        """Give the links their 4Nm: one number, or (epochs, links) with the epochs' `ends`."""
        ends = np.array([np.inf]) if ends is None else ends
        by_link = np.broadcast_to(rates, (len(ends), len(self.links)))
        ever, lasting = (
            _components(len(self.xy), self.links[open_links > 0])
            for open_links in (by_link.max(axis=0), by_link[-1])
        )
        if np.ptp(lasting[np.isin(ever, ever[self.of_site])]) or not by_link[-1].any():
            raise InputError(
                "Some demes are cut off from the others for all time, so their genes would have no "
                "common ancestor. Give the barriers a `barrier_age=` or a `permeability=`, and "
                "keep migration above zero."
            )
        source, target = np.vstack([self.links, self.links[:, ::-1]]).T
        order = np.argsort(source, kind="stable")
        source, target = source[order], target[order]
        side = np.arange(len(source)) - np.searchsorted(source, source)
        adjacent = np.indices((len(self.xy), 2 if side.max() < 2 else 4), np.int32)[0]
        table = np.full((len(ends), *adjacent.shape), float(by_link.max()))
        adjacent[source, side], table[:, source, side] = target, np.tile(by_link, 2)[:, order]
        demography = Demography(adjacent, table, np.asarray(ends, float))
        if (events := demography.events(100)) > MAX_EVENTS:
            raise LimitError(
                f"One locus would take about {events:.0e} moves between demes, and the limit is "
                f"{MAX_EVENTS:.0e}. Use a larger `spacing=`, or less extreme migration rates."
            )
        return demography

    def resistances(self) -> Floats:
        """The resistance between each two sites, which their differentiation is proportional to."""
        n = len(self.xy)
        laplacian = np.zeros((n, n))
        laplacian[tuple(self.links.T)] = laplacian[tuple(self.links.T[::-1])] = -1
        np.fill_diagonal(laplacian, -laplacian.sum(axis=1))
        green = np.linalg.inv(laplacian + 1 / n)[np.ix_(self.of_site, self.of_site)]
        return np.add.outer(np.diagonal(green), np.diagonal(green)) - 2 * green


def default_spacing(sites: Floats, habitat: shapely.Geometry | None) -> float:
    """The step of the sites' own grid if they form one, else one for the usual count of demes."""
    step = float(nearest_distances(np.unique(sites, axis=0)).min())
    if habitat is None:
        extent = diameter(sites)
        even = _are_whole(np.hypot(*(sites - sites[0]).T) / step).all()
        return step if even and extent / step <= 2 * USUAL_IN_LINE else extent / USUAL_IN_LINE
    # The nearest sites of a sparse grid may be diagonal, or a knight's move apart.
    for trial in (step, step / 2**0.5, step / 2, step / 5**0.5):
        if habitat.area / trial**2 <= GRIDDED_DEMES and lies_on_grid(sites, trial):
            return trial
    return float(np.sqrt(habitat.area / USUAL_DEMES))


def lies_on_grid(sites: Floats, spacing: float) -> bool:
    """Whether the sites stand on the nodes of a north-up square grid."""
    return bool(_are_whole((sites - sites[0]) / spacing).all())


def _are_whole(steps: Floats) -> Flags:
    return np.abs(steps - np.rint(steps)) < 0.05


def _components(count: int, links: Ints) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _check_size(demes: float) -> None:
    if demes > MAX_DEMES:
        raise LimitError(
            f"The lattice would have about {demes:,.0f} demes, and the limit is {MAX_DEMES:,}. "
            "Use a larger `spacing=`."
        )
