"""`compare_measures`: models of each measure, with and without clone weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.grouped import GroupedResult
from geogenvar.analysis.inputs import as_samples
from geogenvar.base.choices import Closed, FitWeights, Gaps
from geogenvar.base.errors import InputError, check_choice, holding_warnings
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MEASURES, MeasureName
from geogenvar.genotypes.genotypes import Genotypes, natural_order
from geogenvar.plotting.curves import finish_variogram, pair_counts
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.variography.directional import directional_variograms
from geogenvar.variography.empirical import variogram
from geogenvar.variography.fit import VariogramFit, fit_curve
from geogenvar.variography.grouped import NO_RANGE
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_COLUMNS = ["status", "F_N", "practical_range", "sill", "conventional", "nugget", "p_value"]
_WEIGHTINGS = {"raw": "All samples", "weighted": "Weighted for clones"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeasureComparison(GroupedResult[VariogramFit]):
    """A row for each `measure`, `weighting` (raw or weighted) and `direction`.

    ``result["gene_diversity", "weighted"]`` is one fit, and ``result["genotypic_diversity", 45]``
    one in a direction. The other columns are those of a `VariogramFit`.
    """

    _name = "measure_comparison"
    _title = "Variogram models of each measure"

    def summary(self) -> str:
        def reach(*key: str) -> str:
            fit = self._parts[key]
            return NO_RANGE.get(fit.status) or self._length(fit.practical_range)

        return (
            f"The practical range of gene diversity over all samples: "
            f"{reach('gene_diversity', 'raw')}; weighted for clones: "
            f"{reach('gene_diversity', 'weighted')}. That of genotypic diversity, which shows the "
            f"extent of clones: {reach('genotypic_diversity', 'raw')}."
        )

    def plot(self, ax: "Axes | None" = None, *, measure: MeasureName = "gene_diversity") -> Axes:
        """Draw the raw and weighted classes of a `measure`, with their models."""
        check_choice("measure", measure, dict.fromkeys(name for name, _ in self._parts))
        ax, fits = figures.axes(ax), [self._parts.get((measure, kind)) for kind in _WEIGHTINGS]
        tables = []
        for fit, label in zip(fits, _WEIGHTINGS.values(), strict=True):
            if fit is not None:
                reading = NO_RANGE.get(fit.status) or f"range {self._length(fit.practical_range)}"
                fit._draw(ax, f"{label}: {reading}")
                table = fit._curve._table
                tables.append(table.assign(effective_pairs=pair_counts(table)))
        conventional, label = self._parts[measure, "raw"].conventional, MEASURES[measure].label
        finish_variogram(ax, pd.concat(tables), conventional, label, self._provenance.unit)
        return ax


def compare_measures(
    samples: SamplesLike,
    *,
    clones: ClonesLike | None = None,
    motif: ByLocus | None = None,
    directions: Sequence[float] = (0, 45, 90, 135),
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    model: str = "exponential",
    weights: FitWeights = "cressie",
    nugget: Literal["first"] | None = None,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    permutations: int = 199,
    seed: int | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> MeasureComparison:
    """Fit molecular variance, gene diversity and genotypic diversity, as in Wagner's Table 2.

    The first two are fitted raw and weighted for clones, and the third raw and in each direction.
    Molecular variance is left out unless the alleles are sizes, of which some locus has over two.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    clones : str or sequence, optional
        The genets of the weighted curves. By default they are found from the genotypes.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for molecular variance.
    directions : sequence of float
        Azimuths for genotypic diversity, each with 22.5° on both sides. May be empty.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    model, weights, nugget : optional
        As for `Variogram.fit`. With "first", F_N comes from the first class, as in the paper.
    sites, strata, permutations, seed : optional
        The tests of each curve, as for `variogram`.
    gaps : {"adjusted", "plain"}
        How missing calls are allowed for, as for `variogram`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    MeasureComparison
        A row for each fit. What the data do not determine is NaN, and `status` says why.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> fits = ggv.compare_measures(ggv.read("data/plants.csv"), motif=2, directions=[], seed=1)
    >>> fits.table["weighting"].tolist()
    ['raw', 'weighted', 'raw', 'weighted', 'raw']
    """
    with resources(**compute):
        samples = as_samples(samples)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        if clones is None and sampling.genets is None:
            sampling = Sampling.of(samples, True, sites, strata)
        if sampling.genets is None:
            raise InputError("The comparison is of raw and weighted curves. Give `clones=True`.")
        if nugget not in (None, "first"):
            raise InputError("The measures differ in scale, so `nugget=` can only be first.")
        common: dict[str, Any] = {"breaks": breaks, "lag": lag, "max_distance": max_distance}
        common |= {"n_classes": n_classes, "equal_counts": equal_counts, "closed": closed}
        samples, every = sampling.bound(), sampling.without_clones().bound()
        common |= {"gaps": gaps, "permutations": permutations, "seed": seeded(seed)[0]}
        curves: dict[tuple[str, Any], Any] = {}
        main = variogram(samples, **common)
        if motif is not None or has_sizes(genotypes_of(samples)):
            sized = variogram(samples, "molecular_variance", motif=motif, **common)
            curves = {("molecular_variance", "raw"): sized.raw}
            curves["molecular_variance", "weighted"] = sized
        curves |= {("gene_diversity", "raw"): main.raw, ("gene_diversity", "weighted"): main}
        with holding_warnings():  # They would repeat those of the other curves.
            curves["genotypic_diversity", "raw"] = variogram(every, "genotypic_diversity", **common)
            if len(directions):
                sectors = directional_variograms(
                    every, measure="genotypic_diversity", directions=directions, **common
                )
                curves |= {("genotypic_diversity", angle): sectors[angle] for angle in sectors}
        fits = {key: fit_curve(curve, model, weights, nugget) for key, curve in curves.items()}
    names = [(m, k, np.nan) if isinstance(k, str) else (m, "raw", k) for m, k in fits]
    numbers = pd.concat([fit._table[_COLUMNS] for fit in fits.values()], ignore_index=True)
    options = {
        k: v for k, v in fits["gene_diversity", "weighted"].options.items() if k != "measure"
    }
    return MeasureComparison(
        _provenance=main._provenance,
        _options=options | {"motif": next(iter(fits.values())).options.get("motif")},
        _table=pd.DataFrame(names, columns=["measure", "weighting", "direction"]).join(numbers),
        _parts=fits,
    )


def has_sizes(genotypes: Genotypes) -> bool:
    """Whether the alleles are numbers, and some locus has more than two."""
    numbers = not any(natural_order(label)[0] for labels in genotypes.alleles for label in labels)
    return numbers and bool(genotypes.per_locus(genotypes.tally().counts > 0).max() > 2)
