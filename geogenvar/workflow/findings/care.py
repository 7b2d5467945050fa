"""The finding on what in the data needed care."""

import numpy as np

from geogenvar.analysis.wording import counted
from geogenvar.base.errors import format_names
from geogenvar.borders.origin_result import misfit_sentence
from geogenvar.samples.individuals import doubts_of, plane_of
from geogenvar.sampling.design import Sampling
from geogenvar.workflow.findings.finding import Answer, Facts

QUESTION = "What in the data needed care?"


def answer(facts: Facts) -> Answer:
    """The doubts of reading, and the checks of the samples."""
    results, job, warnings = facts.results, facts.job, facts.warnings
    checks = [name for name in ("clones", "missing_calls", "relatives") if name in results]
    evidence = [doubt.text for doubt in doubts_of(job.samples)]
    if "clones" in results:
        count = len(job.samples) - results["clones"].n_genets
        evidence.append(
            f"{count:,} of {len(job.samples):,} samples repeat the genotype of another, as clones "
            "or repeated samples do, so each genotype counts once. `clones=False` counts them all."
        )
    evidence += [results[name].summary() for name in checks if name != "clones"]
    maps = [results[name] for name in ("gene_flow", "local_diff_sites") if name in results]
    if thinned := max((result.options["relatives_left_out"] for result in maps), default=0):
        evidence.append(
            f"The maps rest on one sample of each family or repeat, which leaves out {thinned:,} "
            f"({format_names(_left_out(job.sampling))}). "
            "`relatives=keep` keeps everyone."
        )
    found = results.get("populations")
    if found is not None and (kin := found.options["relatives_left_out"] - thinned) > 0:
        evidence.append(
            f"Populations and lines are fitted without {counted(kin, 'further sample')} that may "
            "be close kin of near neighbours, since a family would pass for a population."
        )
    if "origins" in results and (misfits := misfit_sentence(results["origins"])):
        evidence.append(f"{misfits} No sample was removed for this.")
    needs = f"{len(warnings)} warnings need" if len(warnings) > 1 else "One warning needs"
    answer = f"{needs} a look." if warnings else "The analyses gave no warning."
    return Answer(None, answer, evidence, checks[0] if checks else "")


def _left_out(sampling: Sampling) -> list[str]:
    """The IDs of the relatives that the maps do without."""
    distinct = sampling.clonality.one_of_each_genet(plane_of(sampling.samples).xy)
    ids = sampling.samples.ids
    return [ids[row] for row in np.setdiff1d(distinct, sampling.unrelated().rows)]
