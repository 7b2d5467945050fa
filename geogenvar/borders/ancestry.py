"""`ancestry`: each individual's shares of a few source populations."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.base.arrays import Floats, Ints, MatrixLike
from geogenvar.base.choices import Relatives
from geogenvar.base.errors import InputError, check_integer, format_names, warn
from geogenvar.base.runtime import Compute, report_progress, resources
from geogenvar.base.seeds import seeded
from geogenvar.borders.admixture import Counts, aligned, fit_admixture, held_out_errors
from geogenvar.borders.ancestry_result import Ancestry, ancestry_table
from geogenvar.borders.population_result import Populations
from geogenvar.borders.populations import find_populations
from geogenvar.readers.tables.q_matrix import read_q
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.habitat import HabitatLike
from geogenvar.writers.atomic import PathLike

_FOLDS = 5
# More would hardly change which k predicts best.
_CELLS_FOR_ERRORS = 4e6
_MOST_FOR_RELATIVES = 2000


def ancestry(
    samples: SamplesLike,
    k: int | Sequence[int] | None = None,
    *,
    q: PathLike | MatrixLike | None = None,
    habitat: HabitatLike | None = None,
    sites: SitesLike = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> Ancestry:
    """Estimate admixture proportions, or map those of another program.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual, of any ploidy.
    k : int or sequence of int, optional
        The number of sources. By default, that of `find_populations`. Of several, each gets a
        cross-validated error, and the result shows the one with the least.
    q : path, array or DataFrame, optional
        In place of a fit: a Q matrix from ADMIXTURE, STRUCTURE or sNMF, with a row for each
        individual. Rows are matched by name if they have names, and otherwise by order.
    habitat : "land", "sea" or polygons, optional
        Where the species can live. The map stays inside it.
    sites : str, sequence or False, optional
        The sites of the bars and the pies, as for `variogram`.
    clones, relatives : optional
        As for `local_diff`. A family would pass for a source, so one of each sets the allele
        frequencies. Everyone gets shares.
    seed : int, optional
        Deals the calls into folds for the errors. The shares do not depend on it.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Ancestry
        A row for each individual, with bars, pies and a map.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> list(ggv.ancestry(plants, k=2).table)
    ['id', 'Q1', 'Q2', 'x', 'y']
    """
    if q is not None and k is not None:
        raise InputError("The matrix `q=` has its own number of sources. Leave out `k=`.")
    listed = [] if k is None else np.ravel(np.array(k, object)).tolist()
    ks, seed = sorted({check_integer("k", each, 1) for each in listed}), seeded(seed)[0]
    if k is not None and not ks:
        raise InputError("`k=` is empty. Give a number of sources, or several.")
    with resources(**compute):
        samples = as_samples(samples)
        clones = clones if q is None else False  # Nothing is fitted.
        sampling = Sampling.of(samples, clones, sites, None, relatives, habitat)
        return ancestry_in(sampling.settled(), ks, q=q, seed=seed)


def ancestry_in(
    sampling: Sampling,
    ks: Sequence[int] = (),
    populations: Populations | None = None,
    *,
    q: PathLike | MatrixLike | None = None,
    seed: int = 0,
) -> Ancestry:
    """The same for a sampling design, whose `populations` may be known already."""
    samples = sampling.samples
    plane, provenance = positions_of(samples)
    errors = pd.DataFrame({"k": [], "error": [], "se": []})
    options: dict[str, Any] = {"k_from": "given" if ks else "populations"}
    if q is not None:
        shares, options["k_from"] = read_q(q, samples.ids).T, "matrix"
        runs = {len(shares): shares}
        files = (Path(q).expanduser().absolute(),) if isinstance(q, str | PurePath) else ()
        provenance = replace(provenance, sources=provenance.sources + files)
    else:
        rows, thinning = sampling.unrelated(_MOST_FOR_RELATIVES)
        found = None if ks else populations or find_populations(sampling.bound())
        counts, options = _counts(samples, rows, max(ks, default=1)), options | thinning
        runs = _fits(counts, ks, found)
        if len(ks) > 1:
            errors, options["seed"] = _errors(counts, ks, seed), seed
    best = int(errors["k"][errors["error"].idxmin()]) if len(errors) else min(runs)
    options |= {"k": best, "sites": sampling.sites.option, "habitat": sampling.habitat_option}
    points = gpd.GeoDataFrame(
        {"id": samples.ids}, geometry=gpd.points_from_xy(*sampling.xy.T), crs=plane.crs
    )
    return Ancestry(
        _provenance=provenance,
        _options=options,
        _table=ancestry_table(runs[best], points),
        _errors=errors,
        _runs=runs,
        _sites=sampling.sites,
        _habitat=sampling.habitat,
        _own_crs=samples.crs,
    )


def _counts(samples: Samples, rows: Ints, k: int) -> Counts:
    genotypes = genotypes_of(samples)
    if 2 * k > len(rows):
        raise InputError(f"{len(rows):,} unrelated individuals are too few for `k={k}`. Lower it.")
    if genotypes.per_locus(genotypes.tally().counts > 0).max() < 2:
        raise InputError("The individuals do not differ at any locus. Use loci that vary.")
    counts = Counts.of(genotypes, rows)
    if (blank := ~counts.copies.any(axis=0)).any():
        who = format_names(np.array(samples.ids)[blank])
        raise InputError(
            f"These are typed at no locus that varies, and can have no ancestry: {who}. Remove "
            "them with `max_missing_individual=`."
        )
    return counts


def _fits(counts: Counts, ks: Sequence[int], found: Populations | None) -> dict[int, Floats]:
    """The shares for each k. Sources are numbered as the populations are, or largest first."""
    runs, before = {}, None
    if found is not None:
        ks, labels = [found.n_populations], found.table["population"].to_numpy(int, na_value=0)
        before = 1.0 * (labels == np.arange(1, ks[0] + 1)[:, None])
    for done, k in enumerate(ks):
        report_progress("Ancestry", done, len(ks))
        fit = fit_admixture(counts, k)
        if not fit.converged:
            warn(
                f"The shares for k = {k} had not settled, so the data hardly tell that many apart."
            )
        shares = fit.shares[np.argsort(-fit.shares.sum(axis=1), kind="stable")]
        runs[k] = before = shares if before is None else aligned(shares, before)
    report_progress("Ancestry", len(ks), len(ks))
    return runs


def _errors(counts: Counts, ks: Sequence[int], seed: int) -> pd.DataFrame:
    some = counts.thinned(_CELLS_FOR_ERRORS)
    errors = np.array([held_out_errors(some, k, _FOLDS, seed) for k in ks])
    # Every k sees the same folds, so what the folds share is no error of the comparison.
    spread = (errors - errors.mean(axis=0)).std(axis=1, ddof=1) / np.sqrt(_FOLDS)
    return pd.DataFrame({"k": ks, "error": errors.mean(axis=1), "se": spread})
