"""What `analyze` looks at first: gaps and relatives."""

from geogenvar.base.errors import warn
from geogenvar.population.missing import missing_calls
from geogenvar.population.relatives import find_relatives
from geogenvar.samples.individuals import plane_of
from geogenvar.sampling.design import MOST_FOR_RELATIVES
from geogenvar.space.habitat import habitat_advice
from geogenvar.workflow.job import Job


def run(job: Job) -> None:
    """Map any missing calls, and list close relatives."""
    if job.sampling.habitat is None and (advice := habitat_advice(plane_of(job.samples))):
        warn(advice)
    missing = missing_calls(job.samples)
    if missing.table["missing"].any():
        method = "Pair values were scaled by the diversity of the loci typed in both individuals."
        job.add("missing_calls", missing, method=method)
    if len(job.samples) > MOST_FOR_RELATIVES and job.sampling.relatives != "thin":
        warn(
            f"Relatives were not sought, since that is slow among over {MOST_FOR_RELATIVES:,} "
            "individuals. Give `relatives=thin` to seek them, and keep one of each in the maps."
        )
        return
    method = (
        "Repeated samples and first-degree relatives were sought with the robust kinship estimator "
        f"({job.cite('Manichaikul et al. 2010')})."
    )
    job.add("relatives", find_relatives(job.samples), method=method)
