"""Commands for correlograms, kinship and join counts."""

from pathlib import Path
from typing import Annotated

import typer

import geogenvar as ggv
from geogenvar.base.errors import check_choice
from geogenvar.cli import parsers
from geogenvar.cli.app import analysis, command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Crs, Output, option
from geogenvar.cli.shared_options import TESTS, Option
from geogenvar.cli.source import Source

PANEL = "Correlograms and kinship"

_CORRELOGRAM = Takes(
    "correlogram",
    without="genetic_distances",
    by_allele=Option(bool, "Add a column for each allele."),
)
_OF_A_MATRIX = Takes(
    "correlogram",
    only="breaks lag max_distance n_classes equal_counts closed distances permutations sites "
    "strata quantiles alpha bootstrap seed",
)


@command("correlogram", PANEL)
def correlogram(
    source: Source,
    options: Annotated[Typed, _CORRELOGRAM],
    output: Output,
    panels: Annotated[
        str | None, option("loci or alleles: the envelope and T² of each, drawn as panels.")
    ] = None,
) -> None:
    """Genetic similarity by distance: Smouse and Peakall's r, kinship, Moran's I and others."""
    output.check()
    if panels is not None:
        check_choice("panels", panels, ("loci", "alleles"))
    samples = source.read()
    result = ggv.correlogram(samples, **options.of(samples))
    output.deliver(result if panels is None else result.panels(alleles=panels == "alleles"))


@command("correlogram-matrix", PANEL)
def correlogram_matrix(
    matrix: Annotated[
        Path, typer.Argument(help="Squared genetic distances, labelled or in order.")
    ],
    coords: Annotated[Path, option("The individuals: a table with coordinates, or a point layer.")],
    options: Annotated[Typed, _OF_A_MATRIX],
    output: Output,
    crs: Crs = None,
    genets: Annotated[str | None, option("Weigh for clones, by this column of --coords.")] = None,
) -> None:
    """Smouse and Peakall's r from your own matrix of squared genetic distances."""
    from geogenvar.readers.matrix import read_matrix
    from geogenvar.readers.places import read_points

    output.check()
    options.update(genetic_distances=read_matrix(matrix), clones=genets)
    output.deliver(ggv.correlogram(read_points(coords, crs), **options))


analysis(
    "group-correlograms",
    PANEL,
    Takes(
        "group_correlograms",
        by=Option(str, "The column that names the groups."),
        permute=Option(
            str,
            "What the test shuffles: individuals if the groups live mixed, otherwise loci. By "
            "default the data decide.",
            TESTS,
        ),
    ),
    "A correlogram for each sex, cohort or area, and a test that they differ.",
)
analysis(
    "kinship-slope",
    PANEL,
    Takes(
        "kinship_slope",
        distance_range=Option(
            str,
            "Regress only pairs this far apart, as 10,200. All by default.",
            parse=parsers.numbers,
        ),
        density=Option(float, "Effective individuals per square metre, which gives sigma."),
        iterate=Option(bool, "Estimate sigma from the pairs 1 to 20 sigma apart."),
        dimensions=Option(int, "1 for a river or coast: distance itself, and a density per metre."),
    ),
    "The slope of kinship on ln(distance), Sp, neighbourhood size and dispersal.\n\n"
    "The first distance class gives the kinship of neighbours, which Sp needs.",
)
analysis(
    "join-counts",
    PANEL,
    Takes("join_counts", locus=Option(str, "The locus whose genotypes are joined.")),
    "Pairs of genotypes by distance, with standard normal deviates.",
)
analysis(
    "local-autocorrelation",
    PANEL,
    Takes(
        "local_autocorrelation",
        neighbours=Option(int, "Nearest neighbours of each individual."),
        correction=Option(str, "For multiple testing: fdr or holm.", TESTS),
    ),
    "Each individual's r with its nearest neighbours. A .gpkg gets it as points.",
)
analysis(
    "genetic-distances",
    PANEL,
    Takes("genetic_distances"),
    "The matrix of Smouse and Peakall's squared distances between individuals.",
)
analysis(
    "genetic-covariances",
    PANEL,
    Takes("genetic_covariances"),
    "The matrix of genetic covariances between individuals, or of their kinship.",
)
