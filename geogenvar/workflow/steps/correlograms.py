"""The correlogram, kinship and Sp in `analyze`."""

from typing import Any

from geogenvar.analysis.results import Result, without_verdict
from geogenvar.correlograms.correlogram import correlogram
from geogenvar.correlograms.slope import kinship_slope
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.workflow.job import Job
from geogenvar.workflow.sequential import until_sure


def run(job: Job) -> None:
    """Smouse and Peakall's r, kinship by class, and the kinship slope."""
    options: dict[str, Any] = job.classes | {"distances": job.distances, "seed": job.seed}
    genets = (
        ""
        if job.sampling.genets is None
        else f", counting each {repeated_unit(job.sampling.clonality.option)} once"
    )

    with job.optional("The correlogram"):
        result = until_sure(job, lambda n: correlogram(job.paired, permutations=n, **options))
        method = (
            f"Multilocus spatial autocorrelation r ({job.cite('Smouse and Peakall 1999')}) was "
            f"computed in {len(result.options['breaks']) - 1} distance classes{genets}"
        )
        method += f", and tested by T² with {_shuffles(result)}." if job.permutations else "."
        job.add("correlogram", without_verdict(result), method=method)

    with job.optional("Kinship"):
        result = until_sure(
            job, lambda n: correlogram(job.paired, "loiselle", permutations=n, **options)
        )
        method = f"Kinship ({job.cite('Loiselle et al. 1995')}) was averaged over the same classes."
        job.add("kinship", without_verdict(result), title="Kinship", method=method)

    with job.optional("Sp"):
        method = (
            "Pairwise kinship was regressed on ln(distance), and its slope b gave Sp = −b/(1 − F₁) "
            f"({job.cite('Vekemans and Hardy 2004')}), with F₁ the kinship in the first class and "
            "standard errors from a jackknife over loci."
        )
        slope = until_sure(job, lambda n: kinship_slope(job.paired, permutations=n, **options))
        method += f" The slope was tested with {_shuffles(slope)}." if job.permutations else ""
        job.add("kinship_slope", slope, title="Kinship slope and Sp", method=method)


def _shuffles(result: Result) -> str:
    return f"{result.options['permutations']:,} permutations"
