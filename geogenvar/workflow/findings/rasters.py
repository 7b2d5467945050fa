"""The finding on the rasters and columns that the user gave."""

import pandas as pd

from geogenvar.inference.verdict import LEVEL, judged, significant
from geogenvar.landscape.regression import describe_tests
from geogenvar.landscape.scan_result import hits_of, locus_sentences
from geogenvar.workflow.findings.finding import Answer, Facts, untested

QUESTION = "Which rasters matter?"
_COLUMNS = ["name", "p_adjusted", "testable"]


def answer(facts: Facts) -> Answer:
    """What the structure as a whole follows, and then what single loci do."""
    whole, scan = _of_structure(facts), facts.results.get("environment_scan")
    if scan is None:
        return whole
    evidence, hits = [*whole.evidence, *locus_sentences(scan)], hits_of(scan)
    if hits.empty:
        return whole._replace(evidence=evidence)
    count, verdict = hits["locus"].nunique(), judged(hits["p_adjusted"].min())
    strength = "weak evidence" if verdict.outcome == "weak" else "evidence"
    loci = "1 locus follows" if count == 1 else f"{count:,} loci follow"
    headline = f"There is {strength} that {loci} {_listed(hits['variable'], 'or')}"
    if whole.verdict is not None and whole.verdict.shown:
        return whole._replace(answer=f"{whole.answer} {headline}.", evidence=evidence)
    headline += ", though no effect is shown on the structure as a whole."
    return Answer(verdict, headline, evidence, "environment_scan")


def _of_structure(facts: Facts) -> Answer:
    """Resistance and isolation by environment are two questions, with one test each."""
    results, job = facts.results, facts.job
    what = "variables" if job.variables else "rasters"
    if not job.rasters and not job.variables:
        advice = "Add some, such as elevation or land cover, or name columns as variables."
        return untested("No raster was given.", advice, "")
    if not job.permutations:
        return untested(f"The {what} were not tested.", "That takes permutations.", "raster_values")
    rows: dict[str, pd.DataFrame] = {}
    evidence = ["Their effects on gene flow were not tested, and a warning says why."]
    evidence = evidence if job.rasters else []
    if (ranking := results.get("gene_flow_ranking")) is not None:
        table = ranking.table.rename(columns={"raster": "name"})
        rows["gene_flow_effects"] = table.assign(testable=~table["name"].isin(ranking.untestable))
        evidence = [ranking.summary()]
    if (regression := results.get("matrix_regression")) is not None:
        # The first row is geographic distance.
        table = regression.table.iloc[1:].rename(columns={"term": "name"})
        enough = len(table) / (job.permutations + 1) <= LEVEL
        rows["matrix_regression"] = table.assign(testable=enough & (table["detectable"] < 1))
        tests = describe_tests(regression.table, together=True, distance=False)
        evidence.append(f"As for differences in environment: {tests[:1].lower()}{tests[1:]}")
    else:
        evidence.append("Differences in environment were not tested, and a warning says why.")
    both = pd.concat(rows.values()) if rows else pd.DataFrame(columns=_COLUMNS, dtype=float)
    picture = min(rows, key=lambda name: rows[name]["p_adjusted"].min(), default="raster_values")
    verdict = judged(both["p_adjusted"].min())
    if verdict.shown:
        found = _listed(both["name"][significant(both["p_adjusted"])], "and")
        strength = "weak evidence" if verdict.outcome == "weak" else "evidence"
        headline = f"There is {strength} that genetic structure follows {found}."
        return Answer(verdict, headline, [*evidence, "That proves no cause."], picture)
    # To say that a raster is not shown to matter takes both tests. A column has only one.
    made = both.groupby("name", sort=False)["testable"].sum()
    testable = made + made.index.isin(job.variables) == 2
    if not testable.any():
        verdict = judged(verdict.p_value, reason="A test was not made, or had no power.")
        return Answer(
            verdict, f"These data cannot tell whether the {what} matter.", evidence, picture
        )
    headline = f"No effect is shown for {_listed(testable.index[testable], 'or')}"
    if not testable.all():
        headline += f", and these data cannot tell for {_listed(testable.index[~testable], 'or')}"
    return Answer(verdict, f"{headline}.", evidence, picture)


def _listed(names: pd.Series | pd.Index, last: str) -> str:
    *most, final = dict.fromkeys(f"“{name}”" for name in names)
    return f"{', '.join(most)} {last} {final}" if most else final
