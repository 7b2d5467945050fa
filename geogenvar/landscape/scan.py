"""The scan for loci that follow the environment, in populations that are known."""

from dataclasses import replace
from itertools import chain, combinations
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import on_plane
from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.base.runtime import require_memory, serially
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.inference.adjustment import benjamini_hochberg, holm
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.kriging.field import AlleleField
from geogenvar.kriging.located import Located
from geogenvar.kriging.model import Kriging, indicators
from geogenvar.landscape.points import as_points
from geogenvar.landscape.scan_loci import (
    FEWEST_COPIES,
    LEAST_FREQUENCY,
    MEDIAN_EFFICIENCY,
    Alleles,
    Fits,
    fit_loci,
)
from geogenvar.landscape.scan_result import EnvironmentScan
from geogenvar.landscape.scan_spread import Patterns, Spread
from geogenvar.landscape.scan_variables import TREND, Overall, correlation
from geogenvar.landscape.variables import Environment, Variable
from geogenvar.samples.sites import Sites
from geogenvar.sampling.design import Sampling

# Each locus is judged beside the median one.
FEWEST_LOCI = 10
# The covariance has four parameters, and more loci would not change them.
_LOCI_FOR_THE_MODEL = 5000
_BYTES_A_ROW = 200
_POWER = 0.8
# A few sites with extreme values would make a hit of any allele that happens to be common there.
_TAIL = 0.05


def scan_in(
    sampling: Sampling, environment: Environment, populations: Ints, permutations: int, seed: int
) -> EnvironmentScan:
    """`populations` has a number for each sample."""
    complete = environment.complete(as_points(sampling.samples))
    located = Located.of(sampling)
    if not (kept := complete[located.rows]).all():
        genotypes = located.genotypes.take(np.flatnonzero(kept))
        parts = {name: getattr(located, name)[kept] for name in ("rows", "xy", "site")}
        located = located._replace(genotypes=genotypes, **parts)
    variables, genotypes = environment.at(located.rows), located.genotypes
    what = f"A table of {genotypes.n_loci:,} loci for each of {len(variables)} variables"
    require_memory(_BYTES_A_ROW * genotypes.n_loci * len(variables), what, "Scan fewer at a time")
    field, design = _by_population(located.field(), populations[located.rows])
    alleles = Alleles.of(genotypes)
    if len(loci := np.unique(alleles.locus)) < FEWEST_LOCI:
        raise InputError(
            f"A scan judges each locus beside the others, so it needs {FEWEST_LOCI} with two "
            f"alleles of at least {LEAST_FREQUENCY:.0%} and {FEWEST_COPIES} copies, and there are "
            f"{len(loci)}. Add loci or individuals, or use matrix_regression."
        )
    loci = loci[np.linspace(0, len(loci) - 1, min(len(loci), _LOCI_FOR_THE_MODEL), dtype=int)]
    few = replace(field, genotypes=genotypes.take(loci=loci))
    overall = serially(lambda: Overall(Kriging.fit(few, design)))
    blocks = [_at_sites(variable, field.sites) for variable in variables]
    tamed = [_tamed(variable, field.sites) for variable in variables]
    fits = fit_loci(overall.model, genotypes, alleles, tamed)
    p_values, inflation = zip(*map(fits.p_values, range(len(variables))), strict=True)
    table = _by_locus(genotypes, variables, fits, np.array(p_values))
    described = serially(
        lambda: _by_variable(overall, variables, tamed, table, inflation, permutations, seed)
    )
    pairs = combinations(zip(described["variable"], blocks, strict=True), 2)
    provenance = on_plane(sampling.samples)[1]
    sources = provenance.sources + environment.files
    options = {"permutations": permutations, "seed": seed, "populations": design.shape[1]}
    return EnvironmentScan(
        _table=table,
        _variables=described,
        _shares=overall.shares(np.hstack(blocks)),
        _correlations={(a, b): correlation(one, other) for (a, one), (b, other) in pairs},
        _field=field,
        _values={variable.name: variable for variable in variables},
        _rasters=environment.rasters,
        _provenance=replace(provenance, n_individuals=len(located.rows), sources=sources),
        _options=environment.options | options | located.options,
    )


def _by_population(field: AlleleField, populations: Ints) -> tuple[AlleleField, Floats]:
    """The field with a site for each population at a place, and a column for each population."""
    labels, places = pd.factorize(populations, sort=True)[0], field.sites
    site = places.of_individual
    parted = Sites.of(places.xy[site], site * (labels.max() + 1) + labels)
    sites = parted._replace(xy=places.xy[site[parted.first]])
    return replace(field, sites=sites), indicators(labels[sites.first])


def _at_sites(variable: Variable, sites: Sites) -> Floats:
    """Site means, in units of the variable's spread. The first class is implied by the others."""
    columns = pd.DataFrame(variable.columns()).groupby(sites.of_individual).mean().to_numpy()
    return np.ascontiguousarray(columns if variable.classes is None else columns[:, 1:])


def _tamed(variable: Variable, sites: Sites) -> Floats:
    """The same without its tails: extreme values drawn in, or rare classes joined to another."""
    if variable.classes is None:
        block = _at_sites(variable, sites)
        return block.clip(*np.quantile(block, [_TAIL, 1 - _TAIL]))
    codes = np.unique(variable.values)
    shares = (variable.values[:, None] == codes).T @ (1 / sites.sizes[sites.of_individual])
    rare = shares < _TAIL * len(sites.xy)
    rare[shares.argmax()] = False
    if rare.any():
        names = np.array(variable.classes)[codes.astype(int)]
        warn(
            f"The classes {format_names(names[rare], 12)} of {variable.name} each hold under "
            f"{_TAIL:.0%} of the sites, too few to test. The scan counts them with "
            f"{str(names[shares.argmax()])!r}, the commonest. Join them to like classes to choose."
        )
    values = np.where(
        np.isin(variable.values, codes[rare]), codes[shares.argmax()], variable.values
    )
    joined = variable._replace(values=values)
    if not joined.varies():
        return np.zeros((len(sites.xy), 1))
    # On the scale of the whole variable, by which slopes are converted.
    return (
        _at_sites(joined, sites) * np.ptp(variable.columns()[:, 0]) / np.ptp(joined.columns()[:, 0])
    )


def _by_locus(
    genotypes: Genotypes, variables: list[Variable], fits: Fits, p_values: Floats
) -> pd.DataFrame:
    labels = np.array([*chain.from_iterable(genotypes.alleles), None], object)
    allele = np.nan_to_num(genotypes.offsets[:-1] + fits.allele, nan=-1).astype(int)
    # One step between two classes, or one of the variable's own units.
    units = [
        np.ptp(it.columns()[:, -1]) / (np.ptp(it.values) if it.classes is None else 1)
        for it in variables
    ]
    table = pd.DataFrame(
        {
            "locus": np.tile(np.array(genotypes.loci, object), len(variables)),
            "variable": np.array([it.name for it in variables], object).repeat(genotypes.n_loci),
            "allele": labels[allele.ravel()],
            "frequency": fits.frequency.ravel(),
            "slope": (fits.slope * np.array(units)[:, None]).ravel(),
            "p_value": p_values.ravel(),
            "p_adjusted": benjamini_hochberg(p_values.ravel()),
        }
    )
    if genotypes.genome is None:
        return table
    return table.join(pd.concat([genotypes.genome] * len(variables), ignore_index=True))


def _by_variable(
    overall: Overall,
    variables: list[Variable],
    blocks: list[Floats],
    table: pd.DataFrame,
    inflation: tuple[float, ...],
    permutations: int,
    seed: int,
) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for variable, block, scale in zip(variables, blocks, inflation, strict=True):
        own = table[table["variable"] == variable.name]
        row = {"variable": variable.name, "n_tested": own["p_value"].count()}
        row |= {"n_loci": significant(own["p_adjusted"].to_numpy()).sum(), "inflation": scale}
        row["detectable"] = _detectable(overall.model, block, scale, table["p_value"].count())
        row["trend"] = overall.trend(block)
        row["within_sites"] = _within(variable, overall.model.field.sites)
        testable = row["n_tested"] and row["trend"] < TREND
        tested = overall.test(block, permutations, seed) if testable else [np.nan] * 4
        row |= dict(zip(["strength", "low", "high", "p_value"], tested, strict=True))
        shares = {f"share_{name}": share for name, share in overall.shares(block).items()}
        rows.append(row | {"p_adjusted": np.nan} | shares)
    described = pd.DataFrame(rows)
    return described.assign(p_adjusted=holm(described["p_value"].to_numpy()))


def _within(variable: Variable, sites: Sites) -> float:
    """The share of a variable's variance that the means of the sites lose."""
    columns = pd.DataFrame(variable.columns())
    return float((columns - columns.groupby(sites.of_individual).transform("mean")).var().sum())


def _detectable(model: Kriging, block: Floats, inflation: float, tests: int) -> float:
    """The change over one standard deviation that a lone allele at 50% would usually show."""
    from scipy.special import stdtrit

    if np.isnan(inflation):
        return np.nan
    information = (model.precision @ block * block).sum()
    degrees = Spread.of(Patterns.of(model), block).degrees
    degrees = 1 / (1 / degrees + 1 / (MEDIAN_EFFICIENCY * tests))
    needed = stdtrit(degrees, _POWER) - stdtrit(degrees, LEVEL / tests / 2)
    return float(0.5 * needed * np.sqrt(max(1.0, inflation) / information))
