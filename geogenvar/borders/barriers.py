"""`barrier_test`: is a line that the user names a step beyond distance?"""

from dataclasses import replace
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogenvar.analysis.inputs import as_samples, on_plane
from geogenvar.base.arrays import Floats
from geogenvar.base.choices import Relatives
from geogenvar.base.errors import check_integer
from geogenvar.base.runtime import Compute, map_tasks, resources, serially
from geogenvar.base.seeds import seeded
from geogenvar.borders.barrier_result import BarrierTest, with_results
from geogenvar.borders.crossing import FEWEST_ON_A_SIDE, Arena, Line, Trial, step_size
from geogenvar.inference.adjustment import holm
from geogenvar.inference.verdict import STRONG
from geogenvar.kriging.field import AlleleField
from geogenvar.kriging.located import Located
from geogenvar.kriging.model import Kriging
from geogenvar.kriging.strength import Residuals
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.area import sampled_area
from geogenvar.space.barriers import Barriers, BarriersLike
from geogenvar.space.extent import diameter
from geogenvar.space.habitat import HabitatLike

# The length of a stretch, as a share of the sites' extent. Each has a step of its own.
_STRETCH = 0.3
# The other lines may use up this share of the sites' degrees of freedom.
_FOR_OTHERS = 1 / 3
_COLUMNS = [
    "strength", "low", "high", "p_value", "p_adjusted", "fst", "distance", "detectable",
    "detectable_fst", "strength_given_others", "p_given_others", "n_smaller_side",
]  # fmt: skip


def barrier_test(
    samples: SamplesLike,
    barriers: BarriersLike,
    *,
    by: str | None = None,
    habitat: HabitatLike | None = None,
    sites: SitesLike = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    permutations: int = 999,
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> BarrierTest:
    """Test whether genes change across a road, river or other line more than distance explains.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        SNPs, microsatellites or bands, from at least 6 sites or scattered individuals.
    barriers : lines or polygons, list of files, or mapping by name
        A vector file, a GeoDataFrame or shapely geometries, in any CRS. All the features of one
        source are one barrier. A polygon stands for its outline.
    by : str, optional
        An attribute of the features. Each of its values is then a barrier of its own.
    habitat : "land", "sea" or polygons, optional
        Where the species can live. Distances then stay inside it.
    sites : str, sequence or False, optional
        A column, or a label for each individual, that names its site. By default those that share
        a position, or form a tight clump, are a site. False pools only shared positions.
    clones : bool, str or sequence, optional
        Keep one sample of each genet. By default that is done if genotypes repeat beyond chance.
    relatives : {"thin", "keep"}, optional
        Whether one sample stands for each family and each repeated individual. By default it does,
        unless `clones` is False or there are over 2,000 individuals.
    permutations : int
        How often each line is turned and shifted for its test; 0 for no test. Among many barriers
        the strongest get more, so that their adjusted p-values can be small.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    BarrierTest
        With a row for each barrier.

    Notes
    -----
    The line must be chosen without looking at the genotypes. One that is drawn along a border on a
    genetic map passes this test by construction.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> tested = ggv.barrier_test(plants, "data/lines.gpkg", by="name")
    >>> tested.table[["barrier", "result"]].values.tolist()
    [['ridge', 'barrier'], ['road', 'not shown']]
    """
    permutations, (seed, _) = check_integer("permutations", permutations), seeded(seed)
    with resources(**compute):
        samples = as_samples(samples)
        plane, provenance = on_plane(samples)
        given = Barriers.read(barriers, by, samples.crs, plane.crs)
        located = Located.of(Sampling.of(samples, clones, sites, None, relatives, habitat))
        field = located.field()
        area = sampled_area(field.sites.xy, plane.crs).geometry.iloc[0]
        shapes = given.within(area, plane.xy).lines
        table = _tested(
            serially(lambda: _arena(field, area, seed)), shapes, located.xy, permutations
        )
    drawn = [given.lines[name] if shape.is_empty else shape for name, shape in shapes.items()]
    sources = provenance.sources + given.files
    return BarrierTest(
        _table=gpd.GeoDataFrame(with_results(table), geometry=drawn, crs=plane.crs),
        _sites=field.sites.xy,
        _provenance=replace(provenance, n_individuals=len(located.rows), sources=sources),
        _options={"by": by, "permutations": permutations, "seed": seed} | located.options,
    )


def _arena(field: AlleleField, area: shapely.Polygon, seed: int) -> Arena:
    model = Kriging.fit(field)
    return Arena(model, Residuals.of(model), area, seed)


def _tested(
    arena: Arena, shapes: dict[str, shapely.MultiLineString], xy: Floats, copies: int
) -> pd.DataFrame:
    table = pd.DataFrame(np.nan, pd.Index(list(shapes), name="barrier"), _COLUMNS)
    length = _STRETCH * diameter(arena.model.field.sites.xy)
    lines = {
        name: Line.of(shape, length, arena.model)
        for name, shape in shapes.items()
        if not shape.is_empty
    }
    sides = pd.Series({name: line.smaller_side for name, line in lines.items()})
    table["n_smaller_side"] = sides.reindex(table.index, fill_value=0)
    lines = {name: line for name, line in lines.items() if line.smaller_side >= FEWEST_ON_A_SIDE}

    def trial(line: Line, others: Floats | None = None) -> Trial:
        found, needed = arena.test(line, copies, others), round(2 * len(lines) / STRONG)
        if len(lines) > 1 and needed > copies and found.p_value * (copies + 1) < 5:
            return arena.test(line, needed, others)
        return found

    def alone(_: None, line: Line) -> list[float]:
        strength, p_value, detectable = trial(line)
        sizes = [*_size(arena.model, line, xy), detectable, arena.fst_at(line, detectable)]
        return [strength.value, *strength.interval, p_value, np.nan, *sizes]

    rows = map_tasks(alone, None, list(lines.values()), "Barriers", local=True)
    for name, row in zip(lines, rows, strict=True):
        table.loc[name, _COLUMNS[: len(row)]] = row
    table["p_adjusted"] = holm(table["p_value"].to_numpy())
    ranked = table.loc[list(lines)].sort_values(["p_value", "strength"], ascending=[True, False])

    def given_others(_: None, name: str) -> Trial:
        others = np.hstack([lines[other].steps[:, 1:] for other in ranked.index if other != name])
        return trial(lines[name], others[:, : int(_FOR_OTHERS * len(others))])

    if len(lines) > 1:
        trials = map_tasks(given_others, None, list(lines), "Given the others", local=True)
        table.loc[list(lines), "strength_given_others"] = [it.strength.value for it in trials]
        table.loc[list(lines), "p_given_others"] = [it.p_value for it in trials]
    return table.reset_index()


def _size(model: Kriging, line: Line, xy: Floats) -> tuple[float, float]:
    """The step as an F_ST, and the distance that adds as much where there is no barrier."""
    # A site that pools individuals from both sides has only a part of the step.
    angles = pd.DataFrame(line.stretches.angles(xy))
    steps = angles.groupby(model.field.sites.of_individual).mean().to_numpy()
    # The step is left out of this covariance, which would otherwise take it in.
    beside = model.refit(_basis(steps))
    # An angle fades with distance from the line, where a true step may not. A trend takes that up.
    rest = replace(beside, design=_basis(model.field.sites.xy))
    fst = min(step_size(rest, steps), _difference_across(rest, steps.sum(axis=1)))
    sill, reach = rest.covariance[:2]
    farthest = model.field.distances.max(where=np.isfinite(model.field.distances), initial=0)
    if fst >= sill - rest.covariance.at(farthest):
        return fst, np.inf
    return fst, float(-reach * np.log1p(-fst / sill))


def _difference_across(model: Kriging, angle: Floats) -> float:
    """All that sites on the two sides differ by. Across a wide gap, it bounds a doubtful step."""
    gram = model.moments.gram - np.diag(model.covariance.noise / model.field.totals.copies)
    across = np.abs(angle[:, None] - angle) > np.ptp(angle) / 2
    return max(0.0, float((gram.diagonal()[:, None] - gram)[across].mean()))


def _basis(columns: Floats) -> Floats:
    """A constant, and as much of some columns as the sites can bear."""
    basis, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    basis = basis[:, sizes > 1e-6 * sizes[0]][:, : int(_FOR_OTHERS * len(basis))]
    return np.column_stack([np.ones(len(basis)), basis])
