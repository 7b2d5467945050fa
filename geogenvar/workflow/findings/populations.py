"""The finding on populations."""

from geogenvar.borders.population_result import (
    population_sentences,
    population_verdict,
    sympatry_verdict,
)
from geogenvar.workflow.findings.finding import Answer, Facts, untested

QUESTION = "How many populations are there?"


def answer(facts: Facts) -> Answer:
    """Only a step beyond isolation by distance makes a population."""
    found = facts.results.get("populations")
    if found is None or (verdict := population_verdict(found)).outcome == "untestable":
        reason = (
            "The search was left out, and a warning says why." if found is None else found.summary()
        )
        return untested("These data cannot tell how many populations there are.", reason, "")
    headline, *evidence = population_sentences(found)
    if live_together(facts):
        headline = f"The samples hold {found.n_populations} genetic groups that share places."
        evidence = [*population_sentences(found), "The other findings mix them, and may mislead."]
    return Answer(verdict, headline, evidence, "populations")


def live_together(facts: Facts) -> bool:
    """Whether populations share places, as two species do. That is then the first finding."""
    return "populations" in facts.results and sympatry_verdict(facts.results["populations"]).shown
