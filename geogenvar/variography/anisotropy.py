"""Anisotropy: the axis along which structure reaches farthest, and a test for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples
from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats
from geogenvar.base.choices import BoundedModel, Closed, FitWeights, Gaps
from geogenvar.base.errors import check_choice, check_integer
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MeasureName
from geogenvar.genetics.relatives import with_families
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import significant
from geogenvar.pairs.selection import Classes, Sectors
from geogenvar.pairs.separation import Planar
from geogenvar.samples.genets import representatives
from geogenvar.samples.individuals import plane_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.north import grid_north
from geogenvar.variography import isotropy
from geogenvar.variography.directional import directional_variograms
from geogenvar.variography.empirical import estimate
from geogenvar.variography.fit import VariogramFit, fit_curve
from geogenvar.variography.grouped import VariogramFits
from geogenvar.variography.least_squares import FittedClasses, search
from geogenvar.variography.models import (
    LONGEST_RANGE,
    SHAPES,
    Model,
    Structure,
    best_fit,
    range_axis,
    status_of,
)
from geogenvar.writers.figures import Axes

ELLIPSE = ("axis", "ratio", "major_range", "minor_range")
MAX_RATIO = 20
_SECTORS = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Anisotropy(TableResult):
    """How structure depends on direction. `table` is one row; what is not determined is NaN."""

    _name = "anisotropy"
    _title = "Anisotropy"

    axis: float
    """The azimuth of the longest range, in degrees clockwise from the plane's y axis, to 180."""
    bearing: float
    """The same from true north, in the middle of the samples."""
    ratio: float
    """The longest range over the shortest: how many times faster the curve starts to rise."""
    major_range: float
    """The practical range along the axis."""
    minor_range: float
    """The practical range across it."""
    p_value: float
    """The chance of such a contrast between directions if the structure were isotropic."""
    detectable: float
    """The least ratio of ranges that the test would usually show; infinite if none up to 20."""
    fits: VariogramFits
    """A separate model for each direction."""
    _overall: VariogramFit

    def summary(self) -> str:
        if self._overall.status in ("monomorphic", "too_few_classes"):
            return self._overall.summary()
        shown = significant(self.p_value)
        if not self._options["permutations"]:
            text = "Isotropy was not tested."
        elif np.isnan(self.p_value):
            text = (
                f"Isotropy cannot be tested: that takes {isotropy.MIN_INDIVIDUALS} individuals, "
                "genets or sites, spread in two dimensions."
            )
        else:
            verb = "depends" if shown else "does not clearly depend"
            text = f"Structure {verb} on direction (test of isotropy, {p_text(self.p_value)})."
            text += "" if shown else f" {ratio_in_reach(self.detectable)}"
        if np.isnan(self.axis):
            cause = "Too few directions have pairs"
            if self._overall.status == "flat":
                cause = "The variogram shows no clear rise"
            elif not any(significant(self.fits[key].p_value) for key in self.fits):
                cause = "No single direction shows a clear rise"
            return f"{text} {cause}, so no axis is estimated."
        if not shown:
            return (
                f"{text} The best-fitting axis, {round(self.bearing) % 180}°, may be due to chance."
            )
        text += f" It reaches farthest along {round(self.bearing) % 180}° clockwise from north"
        if not np.isnan(self.major_range + self.minor_range):
            return (
                f"{text}, with a range of {self._length(self.major_range)} against "
                f"{self._length(self.minor_range)} across it, a ratio of {self.ratio:.2g}."
            )
        if np.isnan(self.ratio):
            return f"{text}. The data do not determine the ratio of the ranges."
        return (
            f"{text}. The variogram rises {self.ratio:.2g} times as fast across that axis. Along "
            "it, the range is beyond the data or the sill is lower (zonal anisotropy)."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each direction's classes and model."""
        return self.fits.plot(ax)


def ratio_in_reach(detectable: float) -> str:
    """What a test of isotropy could have shown, as a sentence."""
    if detectable == np.inf:
        return "These data would often miss even a strong direction."
    return (
        f"These data would usually show structure that reached about {detectable:.2g} times as far "
        "one way as another."
    )


def anisotropy(
    samples: SamplesLike,
    measure: MeasureName = "gene_diversity",
    *,
    directions: Sequence[float] = (0, 45, 90, 135),
    tolerance: float = 22.5,
    model: BoundedModel = "exponential",
    weights: FitWeights = "cressie",
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    clones: ClonesLike | None = None,
    permutations: int = 999,
    sites: SitesLike = None,
    seed: int | None = None,
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> Anisotropy:
    """Fit each direction, find the major axis and the ratio of ranges, and test for isotropy.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    measure : str
        How the genetic difference of a pair is measured, as for `variogram`.
    directions, tolerance
        The sectors that get a fit of their own. The axis and the test do not depend on them.
    model : {"exponential", "spherical", "gaussian", "hole_effect"}
        The axis and ratio come from this model with one nugget, one sill and an ellipse of ranges,
        fitted to twelve sectors.
    weights : {"cressie", "npairs", "equal"}
        The weights of the classes in the fits, as for `Variogram.fit`.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default that is done if genotypes repeat far beyond chance.
    permutations : int
        Randomisations that keep the structure by distance and lose its direction; 0 for no test.
        The test places each genet, site or family at its most central sample.
    sites : str, sequence or False, optional
        The sites that the test exchanges, as for `variogram`.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    gaps : {"adjusted", "plain"}
        How missing calls are allowed for, as for `variogram`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Anisotropy
        The axis, the ratio of ranges and the p-value of the test.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> axes = ggv.anisotropy(plants[:100], clones=True, permutations=99, seed=1)
    >>> len(axes.fits.table)
    4
    """
    check_choice("model", model, LONGEST_RANGE)
    permutations, seed = check_integer("permutations", permutations), seeded(seed)[0]
    with resources(**compute):
        samples = as_samples(samples)
        if permutations and clones is False and sites is False:
            isotropy.check_size(len(samples))
        curves = directional_variograms(
            Sampling.of(samples, clones, sites).bound(),
            measure,
            directions=directions,
            tolerance=tolerance,
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
            gaps=gaps,
            locus_weights=locus_weights,
            motif=motif,
        )
        fits = curves.fit(model, weights=weights)
        method, sectors, _ = curves[next(iter(curves))]._source
        assert isinstance(sectors, Sectors)
        overall = fit_curve(
            estimate(method, sectors.classes, curves._provenance)[0], model, weights
        )
        numbers = dict.fromkeys((*ELLIPSE, "p_value"), np.nan)
        detectable = np.nan
        if overall.status not in ("monomorphic", "too_few_classes"):
            if permutations:
                numbers["p_value"], detectable = _test(
                    overall, sectors.separation, permutations, seed
                )
            if overall.status != "flat" and any(significant(fits[key].p_value) for key in fits):
                numbers |= _ellipse(overall, sectors.classes, model, weights)
    asked = {"model": model, "weights": weights, "permutations": permutations}
    return Anisotropy(
        _provenance=curves._provenance,
        _options=curves._options | asked | ({"seed": seed} if permutations else {}),
        _table=pd.DataFrame([numbers]),
        bearing=(numbers["axis"] + grid_north(plane_of(samples).xy, curves.crs)) % 180,
        detectable=detectable,
        fits=fits,
        _overall=overall,
        **numbers,
    )


def _test(overall: VariogramFit, plane: Planar, permutations: int, seed: int) -> isotropy.Outcome:
    method, selection, _ = overall._curve._source
    # A litter is one patch of likeness, whose chance shape must not count as a direction.
    genets, xy = with_families(method.measure.genotypes, method.exchange.groups), plane.xy
    n_units = len(xy) if genets is None else int(genets.max()) + 1
    if n_units < isotropy.MIN_INDIVIDUALS or not overall._points.value.any():
        return isotropy.Outcome()
    isotropy.check_size(n_units)
    if genets is not None:
        central = representatives(genets, xy)
        xy = xy[central[np.argsort(genets[central])]]
    model = best_fit(overall._points, ["exponential"])
    reach = min(selection.reach, plane.largest())
    return isotropy.isotropy_test(method.measure, genets, xy, model, reach, permutations, seed)


def _ellipse(overall: VariogramFit, classes: Classes, shape: str, weights: str) -> dict[str, float]:
    """Fit a model whose range traces an ellipse to narrow sectors."""
    azimuths = np.arange(_SECTORS) * 180 / _SECTORS
    sectors = Sectors(classes, azimuths.tolist(), 90 / _SECTORS)
    method = overall._curve._source.method
    sums, values = method.estimate(method.exchange.between_sites(sectors), "Sectors")
    used = ~np.isnan(values)
    angle = np.radians(np.repeat(azimuths, classes.n_bins))[used]
    distance, pairs = sums.distance[0, used], sums.weight[0, used]
    # Pairs along a transect, whose doubled azimuths all point one way, say nothing of an ellipse.
    one_way = abs(np.average(np.exp(2j * angle), weights=pairs)) > 0.95
    if one_way or len(np.unique(angle)) < 3 or len(angle) <= 5:
        return {}
    weight = np.ones(len(pairs)) if weights == "equal" else pairs
    points = FittedClasses(distance, values[used], weight, weights == "cressie")

    def ellipses(positions: Floats) -> tuple[Floats, Floats, Floats]:
        # The log of the ratio and twice the axis are polar coordinates, so a circle is no edge.
        middle, stretch = positions[:, :1], positions[:, 1:2] + 1j * positions[:, 2:]
        half = np.abs(stretch) / 2
        return np.angle(stretch) / 2, np.exp(middle + half), np.exp(middle - half)

    def shapes_at(positions: Floats) -> Floats:
        axis, major, minor = ellipses(positions)
        along = np.cos(axis) * np.cos(angle) + np.sin(axis) * np.sin(angle)
        across = np.cos(axis) * np.sin(angle) - np.sin(axis) * np.cos(angle)
        scaled = distance * np.sqrt((along / major) ** 2 + (across / minor) ** 2)
        return SHAPES[shape](scaled)[..., None]

    stretches = np.linspace(-1, 1, 11) * np.log(MAX_RATIO)
    best = search(points, shapes_at, [range_axis(distance, 24), stretches, stretches])
    axis, major, minor = (part.item() for part in ellipses(best.position[None]))
    nugget, partial_sill = best.coefficients
    along, across = (
        status_of(Model(nugget, (Structure(shape, partial_sill, reach),), 0), overall._points)
        for reach in (major, minor)
    )
    if along == "flat":
        return {}
    bounded = major / minor < 0.99 * MAX_RATIO and across != "unresolved"
    return {
        "axis": float(np.degrees(axis) % 180),
        "ratio": major / minor if bounded else np.nan,
        "major_range": major if along == "estimated" and bounded else np.nan,
        "minor_range": minor if across == "estimated" else np.nan,
    }
