"""The finding on the rasters that the user gave."""

import pandas as pd

from geogenvar.analysis.wording import in_words
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import judged, significant
from geogenvar.workflow.findings.finding import CANNOT_TELL, NOT_TESTED, Answer, Facts, untested

QUESTION = "Which rasters matter?"


def answer(facts: Facts) -> Answer:
    """Resistance and isolation by environment are tested apart."""
    results, job = facts.results, facts.job
    if not job.rasters:
        return untested(
            "None was given.", "Add some, such as elevation or land cover, to test them.", ""
        )
    if not job.permutations:
        return untested(NOT_TESTED, "Rasters are tested by permutations.", "raster_values")
    # Resistance, and then isolation by environment: two questions, with one test each.
    tests = {"gene_flow_effects": "variable", "matrix_regression": "term"}
    evidence, picture, least = [], "", 1.0
    found: list[str] = []
    for name, column in tests.items():
        if name not in results:
            continue
        # The regression's first row is geographic distance.
        rows = results[name].table.iloc[int(column == "term") :].dropna(subset="p_adjusted")
        if rows.empty:
            continue
        shown, least = rows[significant(rows["p_adjusted"])], min(least, rows["p_adjusted"].min())
        picture = name if not picture or (len(shown) and not found) else picture
        found += list(shown[column])
        evidence.append(results[name].summary() if column == "variable" else _beyond(rows, shown))
    if not evidence:
        return untested(
            CANNOT_TELL, "No raster could be tested; see the warnings.", "raster_values"
        )
    verdict = judged(least)
    if not verdict.shown:
        return Answer(verdict, "None is shown to matter.", evidence, picture)
    names = in_words(list(dict.fromkeys(f"“{name}”" for name in found)))
    weak = "weak " if verdict.outcome == "weak" else ""
    return Answer(
        verdict,
        f"There is {weak}evidence for {names}.",
        [*evidence, "That proves no cause."],
        picture,
    )


def _beyond(rows: pd.DataFrame, shown: pd.DataFrame) -> str:
    if shown.empty:
        return (
            "Beyond distance, genetic differences follow no raster "
            f"(least adjusted {p_text(rows['p_adjusted'].min())})."
        )
    terms = [f"{row.term} (adjusted {p_text(row.p_adjusted)})" for row in shown.itertuples()]
    return f"Beyond distance, individuals differ more where they differ in {in_words(terms)}."
