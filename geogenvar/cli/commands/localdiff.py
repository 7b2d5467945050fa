"""Commands for LocalDiff."""

from pathlib import Path
from typing import Annotated

import typer

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli.app import analysis, command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.localdiff_options import LOCAL_DIFF, PANEL, Delivery
from geogenvar.cli.options import Crs, Output, option
from geogenvar.cli.shared_options import CLONES_IF_ASKED, SITES, Option
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import say

_MATRIX = Takes(
    "local_diff_from_matrix",
    n_loci=Option(int, "How many loci the matrix comes from."),
    kind=Option(str, "similarity, correlation, dissimilarity or fst."),
    **LOCAL_DIFF,
)
_RANKING = Takes(
    "combine_species",
    without="tests",
    band=Option(str, "What to rank: local_diff or semivariance."),
    min_species=Option(int, "Leave cells blank that fewer species cover; a third by default."),
)
_OfSites = Annotated[Typed, Takes("local_diff", without="standard_errors", **LOCAL_DIFF)]
_Species = Annotated[list[Path], typer.Argument(help="A file of genotypes for each species.")]


def _local_diff(samples: "ggv.Samples", options: Typed) -> "ggv.LocalDiff":
    return ggv.local_diff(samples, **options.of(samples))


@command("local-diff", PANEL)
def local_diff(
    source: Source, options: Annotated[Typed, Takes("local_diff", **LOCAL_DIFF)], delivery: Delivery
) -> None:
    """Map local genetic differentiation, and test whether its hot spots are real.

    A .tif or a figure gets the surface, a .csv or `-` the sites, and a .gpkg both and any test.
    With --within, the surface covers those polygons.
    """
    delivery.run(lambda: _local_diff(source.read(), options))


@command("local-diff-frequencies", PANEL)
def local_diff_frequencies(
    table: Annotated[
        Path,
        typer.Argument(
            help="A table with a row for each site, and a column for each locus or allele."
        ),
    ],
    options: Annotated[Typed, Takes("local_diff_from_frequencies", **LOCAL_DIFF)],
    delivery: Delivery,
    coords: Annotated[Path | None, option("The sites, if the table has no coordinates.")] = None,
    crs: Crs = None,
) -> None:
    """Run local-diff on allele frequencies.

    Columns named locus.allele that add up to 1 are the alleles of a locus. Otherwise each column is
    one allele of a locus that has two.
    """
    from geogenvar.readers.places import read_frequencies

    def analyse() -> "ggv.LocalDiff":
        column = options["individuals"] if isinstance(options["individuals"], str) else None
        frequencies, places = read_frequencies(table, coords, crs, column)
        return ggv.local_diff_from_frequencies(frequencies, places, **options)

    delivery.run(analyse)


@command("local-diff-matrix", PANEL)
def local_diff_matrix(
    matrix: Annotated[Path, typer.Argument(help="A square matrix, with or without labels.")],
    coords: Annotated[Path, option("The sites: a table with coordinates, or a point layer.")],
    options: Annotated[Typed, _MATRIX],
    delivery: Delivery,
    crs: Crs = None,
) -> None:
    """Run local-diff on your own matrix of similarities or dissimilarities."""
    from geogenvar.readers.matrix import read_matrix
    from geogenvar.readers.places import read_points

    delivery.run(
        lambda: ggv.local_diff_from_matrix(read_matrix(matrix), read_points(coords, crs), **options)
    )


analysis(
    "fst",
    PANEL,
    Takes(
        "pairwise_fst",
        clones=CLONES_IF_ASKED,
        relatives=Option(
            str, "thin keeps one sample of each family or repeat; keep (the default) all.", SITES
        ),
        **LOCAL_DIFF,
    ),
    "Estimate F_ST between each two sites, as a square table.",
)
analysis(
    "isolation-by-distance",
    PANEL,
    Takes(
        "isolation_by_distance",
        log=Option(bool, "Use the logarithm of distance."),
        centred=Option(
            bool,
            "Remove each site's mean difference from the others. Otherwise it is the plain Mantel "
            "test.",
        ),
        **LOCAL_DIFF,
    ),
    "Test whether differentiation between sites rises with distance (a Mantel test).",
)


@command("combine-species", PANEL)
def combine_species(
    inputs: _Species,
    options: _OfSites,
    ranking: Annotated[Typed, _RANKING],
    testing: Annotated[Typed, Takes("LocalDiff.test_stationarity", "seed")],
    output: Output,
    crs: Crs = None,
    test: Annotated[
        bool, option("Combine only the species that reject stationarity.", "--test")
    ] = False,
) -> None:
    """Average the ranks of local differentiation over several species.

    Each file must hold its own coordinates; `geogenvar convert` makes such a file of any other.
    """
    output.check()
    if len(inputs) < 2 or len(set(inputs)) < len(inputs):
        raise InputError("Give at least two files, a different one for each species.")
    results = {}
    for path in inputs:
        say(f"Analysing {path}")
        results[str(path)] = _local_diff(ggv.read(path, crs=crs), options)
    if test:
        say("Testing each species.")
        ranking["tests"] = [diff.test_stationarity(**testing) for diff in results.values()]
    output.deliver(ggv.combine_species(results, **ranking))


@command("stationarity-table", PANEL)
def stationarity_table(
    inputs: _Species,
    options: _OfSites,
    testing: Annotated[Typed, Takes("LocalDiff.test_stationarity", "replicates seed")],
    output: Output,
    crs: Crs = None,
) -> None:
    """Test several species for stationarity. Each file must hold its own coordinates."""
    output.check()
    tests, distinct = {}, len({path.stem for path in inputs}) == len(inputs)
    for path in inputs:
        say(f"Testing {path}")
        diff = _local_diff(ggv.read(path, crs=crs), options)
        tests[path.stem if distinct else str(path)] = diff.test_stationarity(**testing)
    output.deliver(ggv.stationarity_table(tests))


_LINE = Option(str, "A layer with the river or coast. The sites' main axis by default.")
_AXES = Option(int, "How many axes to keep.")


@command("local-diff-profile", PANEL)
def local_diff_profile(
    source: Source,
    options: _OfSites,
    along: Annotated[Typed, Takes("LocalDiff.profile", line=_LINE)],
    output: Output,
) -> None:
    """Local differentiation along a linear habitat."""
    output.check()
    output.deliver(_local_diff(source.read(), options).profile(**along))


@command("local-diff-scaling", PANEL)
def local_diff_scaling(
    source: Source,
    options: Annotated[
        Typed, Takes("local_diff", "sites polygons pool clones relatives similarity", **LOCAL_DIFF)
    ],
    axes: Annotated[Typed, Takes("LocalDiff.scaling", components=_AXES)],
    output: Output,
) -> None:
    """Multidimensional scaling of the similarity between sites."""
    output.check()
    output.deliver(_local_diff(source.read(), options).scaling(**axes))
