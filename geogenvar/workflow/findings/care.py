"""The finding on what in the data needed care."""

from geogenvar.samples.individuals import doubts_of
from geogenvar.workflow.findings.finding import Answer, Facts

QUESTION = "What in the data needed care?"


def answer(facts: Facts) -> Answer:
    """The doubts of reading, and the checks of the samples."""
    results, job, warnings = facts.results, facts.job, facts.warnings
    checks = [name for name in ("clones", "missing_calls", "relatives") if name in results]
    evidence = [doubt.text for doubt in doubts_of(job.samples)]
    if "clones" in results:
        count = results["clones"].n_genets
        evidence.append(f"The {len(job.samples):,} samples have {count:,} multilocus genotypes.")
    evidence += [results[name].summary() for name in checks if name != "clones"]
    needs = f"{len(warnings)} warnings need" if len(warnings) > 1 else "One warning needs"
    answer = f"{needs} a look." if warnings else "The analyses gave no warning."
    return Answer(None, answer, evidence, checks[0] if checks else "")
