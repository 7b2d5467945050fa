"""One table of a study's main numbers, ready to paste into a paper."""

import numpy as np
import pandas as pd

from geogenvar.borders.population_result import population_verdict
from geogenvar.inference.envelopes import untestable
from geogenvar.inference.verdict import LEVEL
from geogenvar.workflow.job import Job

_COLUMNS = ["Quantity", "Value", "95% interval", "p"]


def main_numbers(job: Job) -> pd.DataFrame:
    """A row for each quantity, rounded and as text."""
    results = job.results
    sites, genets = job.sampling.sites, job.sampling.genets
    rows = [_row("Individuals", len(job.samples)), _row("Loci", job.samples.n_loci)]
    if genets is not None:
        rows.append(_row("Distinct genotypes", int(genets.max()) + 1))
    if sites.are_populations:
        rows.append(_row("Sites", sites.n_sites))
    if "diversity_table" in results:
        overall = results["diversity_table"].overall.iloc[0]
        rows += [
            _row("Missing calls (%)", 100 * overall["missing"]),
            _row("Alleles per locus", overall["alleles"]),
            _row("Gene diversity", overall["gene_diversity"]),
            _row("Observed heterozygosity", overall["observed_heterozygosity"]),
            _row("F_IS of all samples pooled", *overall[["F_IS", "F_IS_low", "F_IS_high"]]),
        ]
    if "fst" in results:
        pairs = np.asarray(results["fst"])
        rows.append(_row("Mean F_ST between sites", pairs[np.triu_indices(len(pairs), 1)].mean()))
    if slope := results.get("kinship_slope"):
        half = 1.96 * slope.sp_se
        p_value = np.nan if untestable(slope.options, LEVEL, slope.p_value) else slope.p_value
        rows.append(_row("Sp", slope.sp, slope.sp - half, slope.sp + half, p_value))
        rows.append(_row("Neighbourhood size", slope.neighbourhood_size))
    if found := results.get("populations"):
        if population_verdict(found).outcome != "untestable":
            rows.append(_row("Populations", found.n_populations))
        for i, j in zip(*np.triu_indices(found.n_populations, 1), strict=True):
            rows.append(_row(f"F_ST, populations {i + 1} and {j + 1}", found.fst.iloc[i, j]))
    if test := results.get("barriers"):
        rows += [
            _row(f"Strength of {line.barrier}", line.strength, line.low, line.high, line.p_adjusted)
            for line in test.table.itertuples()
        ]
    return pd.DataFrame([row for row in rows if row[1]], columns=_COLUMNS)


def _row(
    name: str, value: float, low: float = np.nan, high: float = np.nan, p_value: float = np.nan
) -> list[str]:
    interval = "" if np.isnan(low + high) else f"{_text(low)} to {_text(high)}"
    return [name, _text(value), interval, _text(p_value)]


def _text(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return "" if np.isnan(value) else np.format_float_positional(value, 3, True, False, "-")
