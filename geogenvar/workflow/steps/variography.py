"""Variograms in `analyze`."""

from typing import Any

from geogenvar.analysis.results import without_verdict
from geogenvar.samples.individuals import genotypes_of
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.variography.anisotropy import anisotropy
from geogenvar.variography.clones import find_clones
from geogenvar.variography.comparison import compare_measures, has_sizes
from geogenvar.variography.directional import directional_variograms
from geogenvar.variography.empirical import variogram
from geogenvar.variography.fit import fit_curve
from geogenvar.variography.result import Variogram
from geogenvar.variography.variogram_map import variogram_map
from geogenvar.workflow.job import Job
from geogenvar.workflow.sequential import until_sure

# The time that the test of isotropy takes grows with the cube of the number of individuals.
MAX_TESTED = 1500


def run(job: Job) -> None:
    """The clones if they matter, the variogram and its model, directions, and the map."""
    if job.sampling.clonality.option is True:
        _count_clones(job)
    tested: dict[str, Any] = job.classes | {"permutations": job.permutations, "seed": job.seed}
    options: dict[str, Any] = job.classes | {"distances": job.distances, "seed": job.seed}
    curve = until_sure(job, lambda count: variogram(job.paired, permutations=count, **options))
    job.add("variogram", without_verdict(curve), method=_variogram_method(job, curve))
    with job.optional("The variogram model"):
        method = (
            "An exponential model was fitted by weighted least squares "
            f"({job.cite('Cressie 1993')}). Its range is reported only if the curve rose beyond "
            "permutations (p ≤ 0.01) and levelled off."
        )
        job.add("variogram_fit", fit_curve(curve), method=method)
    if job.sampling.genets is not None:
        with job.optional("The table of models for clonal data"):
            _compare_measures(job, tested)
    with job.optional("Directions"):
        curves = directional_variograms(job.paired, **job.classes)
        method = (
            "Variograms were also computed within 22.5° of 0°, 45°, 90° and 135° from grid north."
        )
        job.add("directional_variograms", curves, method=method)
        _, part = job.at_most(MAX_TESTED, "The test of isotropy")
        axes = anisotropy(part, **tested)
        method = "The major axis came from an exponential model with an ellipse of ranges"
        method += "." if part is job.samples else f", on {len(part):,} individuals drawn at random."
        if job.permutations:
            method += (
                f" Isotropy was tested by {job.permutations:,} spectral randomisations "
                f"({job.cite('Wagner and Dray 2015')}) that keep the structure by distance."
            )
        job.add("anisotropy", axes, method=method)
    with job.optional("The variogram map"):
        job.add("variogram_map", variogram_map(job.paired))


def _compare_measures(job: Job, options: dict[str, Any]) -> None:
    sized = has_sizes(genotypes_of(job.samples))
    fits = compare_measures(job.paired, motif=1 if sized else None, **options)
    variance = "molecular variance (in the units of the alleles) and " if sized else ""
    method = (
        f"Models were also fitted to {variance}gene diversity with and without clone weights, and "
        "to genotypic diversity by direction."
    )
    job.add("measure_comparison", fits, method=method)


def _count_clones(job: Job) -> None:
    found = find_clones(job.samples)
    method = (
        "Samples that agreed at every locus typed in both, and shared at least half of the loci, "
        f"were taken as one multilocus genotype, which gave {found.n_genets:,}."
    )
    job.add("clones", found, method=method)


def _variogram_method(job: Job, curve: Variogram) -> str:
    options, permutations = curve.options, curve.options.get("permutations", 0)
    clones = options["clones"]
    unit = repeated_unit(clones) if clones else "individual"
    units = "whole sites" if options["sites"] else f"{unit}s"
    text = "Gene diversity was partitioned by distance as a variogram"
    text += ", with pairs weighted for recurrent genotypes" if clones else ""
    text += f" ({job.cite('Wagner et al. 2005')})."
    if job.paired is not job.samples:
        text += f" All curves rest on {len(job.paired):,} individuals drawn at random."
    if permutations:
        text += (
            f" It was tested by {permutations:,} permutations of {units}, one-sided in each class "
            f"with a progressive Bonferroni correction ({job.cite('Hewitt et al. 1997')}), and as "
            f"a whole by a studentised global envelope test ({job.cite('Myllymäki et al. 2017')})."
        )
    return text
