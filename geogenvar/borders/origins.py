"""The probability of each cell as a genotype's origin, calibrated on samples that are left out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogenvar.analysis.inputs import on_plane
from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.base.runtime import require_memory, serially
from geogenvar.borders.origin_result import LEVEL, Accuracy, Origins, region_cells
from geogenvar.borders.places import Fit, Places
from geogenvar.borders.population_result import Populations, sympatry_verdict
from geogenvar.genetics.matching import Matched
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.kriging.field import MAX_SITES, AlleleField
from geogenvar.kriging.located import Located
from geogenvar.kriging.model import Kriging, indicators
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.sites import Sites
from geogenvar.sampling.design import Sampling
from geogenvar.space.extent import nearest_distances
from geogenvar.space.grid import round_number
from geogenvar.space.map_cells import map_cells
from geogenvar.space.plane import transform

_CELLS_ACROSS = 60
_MOST_LOCI, _MOST_CALLS = 20_000, 2e7
_AT_ONCE = 500
# So few wrong positions must not blunt the likelihood of all the others.
_STRAYS = 0.02
# The chance that a study without migrants has one named.
_FALSE_ALARM = 0.05
# A misfit is placed this many times as far off as is usual.
_FAR = 3


def origins_in(
    sampling: Sampling,
    populations: Populations,
    unknown: Matched | None = None,
    resolution: float | None = None,
) -> Origins:
    """Place the unknowns, or else each sample from the rest."""
    return serially(lambda: _origins(sampling, populations, unknown, resolution))


def _origins(
    sampling: Sampling, found: Populations, unknown: Matched | None, size: float | None
) -> Origins:
    from scipy.spatial import KDTree

    samples, located = sampling.samples, Located.of(sampling)
    plane, provenance = on_plane(samples)
    loci = np.arange(samples.n_loci) if unknown is None else unknown.loci
    count = min(len(loci), _MOST_LOCI, int(_MOST_CALLS / len(samples)))
    chosen = np.linspace(0, len(loci) - 1, count, dtype=int)
    located = located._replace(genotypes=located.genotypes.take(loci=loci[chosen]))
    model, numbers = _model(located, found)
    size = size or round_number(np.ptp(located.xy, axis=0).max() / _CELLS_ACROSS)
    # The species hardly ends at the outermost samples, and a few sites outline it poorly.
    spacing = float(np.median(nearest_distances(np.unique(model.field.sites.xy, axis=0))))
    margin = spacing * (3 if sampling.sites.are_populations else 1)
    grid, centres, inside = map_cells(
        sampling.xy, plane.crs, None, sampling.habitat, size, None, margin
    )
    ids = samples.ids if unknown is None else unknown.ids
    needed = len(centres) * (4 * len(ids) + 80 * _AT_ONCE)
    require_memory(needed, "Mapping the origins", "Use a coarser `resolution=`")
    places = Places.of(model, centres, sympatry_verdict(found).shown)
    home = np.concatenate(
        [located.between(sampling.xy[r], centres).argmin(axis=1) for r in _parts(len(samples))]
    )
    placer, usual = _Placer.calibrated(places, centres, located, home[located.rows])
    checks = [placer.accuracy(usual.logs, located.xy[usual.rows], home[located.rows[usual.rows]])]
    if unknown is None:
        genotypes = genotypes_of(samples).take(loci=loci[chosen])
        placed = placer.place(genotypes, _stand_ins(model.field, located.rows, genotypes), home)
        error = np.hypot(*(centres[placed.best] - sampling.xy).T)
        # Nothing is known of the genotypes around a sample that lies alone.
        alone = KDTree(located.xy).query(sampling.xy, [2])[0][:, 0]
        far = error > _FAR * np.maximum(alone, max(checks[0].median, grid.resolution))
        misfit = far & (placed.odds > np.log(len(samples) / _FALSE_ALARM))
        columns = {"error": error, "log_odds": placed.odds / np.log(10), "misfit": misfit}
    else:
        if sampling.sites.are_populations and len(rows := _not_alone(model, usual.rows)):
            # An unknown may be from between the sites, where no sample has its own drift.
            logs = places.fit(located.genotypes.take(rows), rows, sites=True).log_likelihoods
            power = min(placer.power, _power(places, logs, home[located.rows[rows]]))
            placer, homes = replace(placer, power=power), home[located.rows[rows]]
            checks.append(placer.accuracy(logs, located.xy[rows], homes))
        placed = placer.place(unknown.genotypes.take(loci=chosen))
        columns = {"fits": usual.admits(placed) & ~unknown.is_foreign}
        if not columns["fits"].all():
            warn(
                "These fit nowhere in the sampled range, so their maps show only the least bad "
                f"place: {format_names(np.array(ids)[~columns['fits']])}. They may be from "
                "elsewhere, or their alleles may be coded otherwise."
            )
    table = pd.DataFrame({"id": ids} | columns)
    table["area"] = placed.cells * grid.resolution**2 / (1 if plane.crs is None else 1e6)
    if len(numbers) > 1:
        table["population"] = pd.array(numbers[placed.shares.argmax(axis=1)], "Int64")
        table[[f"p{number}" for number in numbers]] = placed.shares
    points = gpd.points_from_xy(*transform(centres[placed.best], plane.crs, samples.crs).T)
    blank = placed.alleles == 0
    if unknown is not None and blank.any():
        raise InputError(
            f"These unknowns are typed at no locus that varies among the samples: "
            f"{format_names(np.array(ids)[blank])}. Remove them."
        )
    if blank.any():
        points[blank] = None
        table.loc[blank, table.columns.difference(["id", "misfit"])] = np.nan
    sources = provenance.sources + (() if unknown is None else unknown.sources)
    options = {"n_loci": count, "resolution": grid.resolution, "power": placer.power}
    return Origins(
        _provenance=replace(
            provenance, n_individuals=len(located.rows), n_loci=count, sources=sources
        ),
        _options=located.options | options | {"level": LEVEL},
        _table=gpd.GeoDataFrame(table, geometry=points, crs=samples.crs),
        _grid=grid,
        _inside=inside,
        _chances=placed.chances,
        _best=np.where(blank[:, None], np.nan, centres[placed.best]),
        _xy=sampling.xy,
        _accuracy=tuple(checks),
        _habitat=sampling.habitat,
    )


def _model(located: Located, found: Populations) -> tuple[Kriging, Ints]:
    """With a mean for each population, and their numbers."""
    field = located.field()
    if found.n_populations == 1:
        return Kriging.fit(field), np.ones(1, int)
    if sympatry_verdict(found).shown:
        own = found.table["population"].to_numpy(int, na_value=1)[located.rows]
        whole = located.field(MAX_SITES // found.n_populations).sites
        site = whole.of_individual
        parted = Sites.of(whole.xy[site], site * (found.n_populations + 1) + own)
        field = replace(field, sites=parted._replace(xy=whole.xy[site[parted.first]]))
        labels = own[parted.first]
    else:  # By the map, on which a migrant is no population of its own.
        points = shapely.points(located.xy[field.sites.first])[:, None]
        away = shapely.distance(points, found.regions.geometry.to_numpy())
        labels = np.nan_to_num(away, nan=np.inf).argmin(axis=1) + 1
    numbers, labels = np.unique(labels, return_inverse=True)
    return Kriging.fit(field, indicators(labels)), numbers


class _Placed(NamedTuple):
    chances: Floats  # (individuals, cells)
    best: Ints
    cells: Ints  # In the region.
    shares: Floats  # (individuals, populations)
    odds: Floats  # The log likelihood of anywhere, less that of the recorded cell.
    squares: Floats  # At the place that suits best.
    alleles: Floats


class _Usual(NamedTuple):
    """Some of the model's individuals, each left out."""

    rows: Ints
    fit: Fit
    logs: Floats

    def admits(self, placed: _Placed) -> Flags:
        """Whether a genotype suits its best place no worse than the samples suit theirs."""
        alleles = np.maximum(self.fit.alleles, 1e-9)
        usual = np.log(np.maximum(self.fit.squares.min(axis=1), 1e-9) / alleles)
        middle, upper, top = np.quantile(usual, [0.5, 0.84, 0.995])
        own = np.log(np.maximum(placed.squares, 1e-9) / np.maximum(placed.alleles, 1e-9))
        # Fewer loci stray farther by chance.
        excess = (own - middle) * np.sqrt(np.minimum(placed.alleles / np.median(alleles), 1))
        return excess <= max(4 * (upper - middle), 1.1 * (top - middle))


@dataclass(frozen=True)
class _Placer:
    places: Places
    centres: Floats
    power: float  # Alleles are not independent, so the likelihood is raised to this.

    @classmethod
    def calibrated(
        cls, places: Places, centres: Floats, located: Located, home: Ints
    ) -> tuple["_Placer", _Usual]:
        order = np.lexsort(located.xy.T)
        rows = order[np.linspace(0, len(order) - 1, min(len(order), _AT_ONCE), dtype=int)]
        fit = places.fit(located.genotypes.take(rows), rows)
        logs = fit.log_likelihoods
        return cls(places, centres, _power(places, logs, home[rows])), _Usual(rows, fit, logs)

    def place(
        self, genotypes: Genotypes, without: Ints | None = None, home: Ints | None = None
    ) -> _Placed:
        places, parts = self.places, []
        for rows in _parts(len(genotypes)):
            fit = places.fit(genotypes.take(rows), None if without is None else without[rows])
            logs = fit.log_likelihoods
            joint, chances = self._chances(logs)
            odds = np.zeros(len(rows)) if home is None else self._odds(logs, home[rows])
            shares = joint @ np.eye(places.model.design.shape[1])[places.population]
            shares /= shares.sum(axis=1, keepdims=True)
            cells, least = region_cells(chances, LEVEL).sum(axis=1), fit.squares.min(axis=1)
            parts.append((chances, self._best(chances), cells, shares, odds, least, fit.alleles))
        return _Placed(*map(np.concatenate, zip(*parts, strict=True)))

    def accuracy(self, logs: Floats, xy: Floats, home: Ints) -> Accuracy:
        chances = self._chances(logs)[1]
        errors = np.hypot(*(self.centres[self._best(chances)] - xy).T)
        covered = region_cells(chances, LEVEL)[np.arange(len(home)), home].mean()
        guess = np.median(np.hypot(*(xy - np.median(xy, axis=0)).T))
        return Accuracy(*map(float, (*np.quantile(errors, [0.5, 0.9]), covered, guess)))

    def _chances(self, logs: Floats) -> tuple[Floats, Floats]:
        """Of each place, and of each cell."""
        joint = np.exp(np.maximum(np.float32(self.power) * logs, -60))
        joint *= self.places.prior.astype("f4")
        joint /= joint.sum(axis=1, keepdims=True)
        if len(self.centres) == joint.shape[1]:
            return joint, joint
        return joint, np.add.reduceat(joint, np.unique(self.places.cell, return_index=True)[1], 1)

    def _odds(self, logs: Floats, home: Ints) -> Floats:
        anywhere, at_home = _evidence(self.places, logs, home, self.power)
        return anywhere - at_home

    def _best(self, chances: Floats) -> Ints:
        """Of the likeliest cells that hold half of the chance, the nearest to the mean."""
        from scipy.spatial.distance import cdist

        middle = self.centres.mean(axis=0)
        away = cdist(chances @ (self.centres - middle), self.centres - middle)
        return np.where(region_cells(chances, 0.5), away, np.inf).argmin(axis=1)


def _evidence(places: Places, logs: Floats, home: Ints, power: float) -> tuple[Floats, Floats]:
    """The log of the mean likelihood over all cells, and of that in each row's `home`."""
    anywhere = np.exp(np.maximum(np.float32(power) * logs, -60)) @ places.prior.astype("f4")
    first, last = (np.searchsorted(places.cell, home, side) for side in ("left", "right"))
    own = first[:, None] + np.arange((last - first).max())
    valid, own = own < last[:, None], np.minimum(own, last[:, None] - 1)
    terms = power * np.take_along_axis(logs, own, axis=1) + np.log(places.prior[own])
    at_home = np.logaddexp.reduce(np.where(valid, terms, -np.inf), axis=1)
    return np.log(anywhere / (places.cell[-1] + 1)), at_home


def _power(places: Places, logs: Floats, home: Ints) -> float:
    """The power of the likelihood that gives the most to the true cells."""
    from scipy.optimize import minimize_scalar

    def loss(log_power: float) -> float:
        anywhere, at_home = _evidence(places, logs, home, np.exp(log_power))
        return -float(np.logaddexp(at_home - anywhere, np.log(_STRAYS)).mean())

    bounds = np.log([1e-3, 1.0])
    return float(np.exp(minimize_scalar(loss, bounds=bounds, options={"xatol": 0.02}).x))


def _stand_ins(field: AlleleField, fitted: Ints, genotypes: Genotypes) -> Ints:
    """For each sample, its row in the model, or that of the repeat or relative that is there."""
    rows = np.full(len(genotypes), -1)
    rows[fitted] = np.arange(len(fitted))
    rest = np.flatnonzero(rows < 0)
    for part in _parts(len(rest)):
        others = genotypes.take(rest[part])
        alike, size = np.zeros((len(part), len(fitted))), np.full(len(fitted), 1e-9)
        for span in field.spans():
            own = np.nan_to_num(field.of_individuals(span))
            alike += np.nan_to_num(field.of_individuals(span, others)) @ own.T
            size += np.square(own).sum(axis=1)
        rows[rest[part]] = (alike / np.sqrt(size)).argmax(axis=1)
    return rows


def _not_alone(model: Kriging, rows: Ints) -> Ints:
    """Those of the rows whose population has another site."""
    others = model.design @ model.design.sum(axis=0) > 1
    return rows[others[model.field.sites.of_individual[rows]]]


def _parts(count: int) -> Iterator[Ints]:
    return (np.arange(start, min(count, start + _AT_ONCE)) for start in range(0, count, _AT_ONCE))
