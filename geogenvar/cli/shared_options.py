"""How the command line asks for each option that several of the library's functions have.

An option's name and default are those of the function. A command may declare others in `Takes`.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from geogenvar.cli import parsers
from geogenvar.genetics.measures import MEASURES
from geogenvar.genetics.statistics import STATISTICS

CLASSES, CLONES, SITES, TESTS = "Distance classes", "Clones", "Sites", "Tests"
MODEL, MAP = "Model", "Map"


class Option(NamedTuple):
    """What is typed for an option, and how it becomes the library's value."""

    type: Any
    help: str
    panel: str | None = None
    parse: Callable[[str, Any], object] | None = None  # Takes the name, and what was typed.
    name: str = ""  # On the command line, if that differs.


def _listed(choices: Iterable[str]) -> str:
    *most, last = choices
    return f"{', '.join(most)} or {last}."


OPTIONS = {
    # The sampling design
    "clones": Option(
        bool, "Count each genet once. By default, if genotypes repeat beyond chance.", CLONES
    ),
    "sites": Option(
        str, "The column that names sites. By default, shared positions or tight clusters.", SITES
    ),
    "strata": Option(str, "Permute only within the groups of this column.", TESTS),
    "relatives": Option(
        str, "thin keeps one sample of each family or repeat (the default); keep keeps all.", SITES
    ),
    "gaps": Option(str, "With missing calls: adjusted, or plain as in other programs."),
    "habitat": Option(str, "Where the species can live: land, sea, or a file of polygons.", SITES),
    "polygons": Option(str, "Areas, whose column --by then names."),
    # Distance classes
    "breaks": Option(str, "Class edges in metres, as 0,50,100.", CLASSES, parsers.numbers),
    "lag": Option(float, "Width of a class.", CLASSES),
    "max_distance": Option(
        float, "Where the last class ends. By default, half the largest distance.", CLASSES
    ),
    "n_classes": Option(int, "Number of classes.", CLASSES),
    "equal_counts": Option(bool, "As many pairs in each class.", CLASSES),
    "closed": Option(str, "The edge that a class includes: right or left.", CLASSES),
    "distances": Option(
        str,
        "In place of straight lines: geodesic, or a CSV matrix with a row and a column for each "
        "individual or site (inf: not connected).",
        CLASSES,
        parsers.distances_from,
    ),
    "direction": Option(float, "Degrees clockwise from north."),
    "tolerance": Option(float, "Degrees on each side of a direction."),
    # What is measured
    "measure": Option(str, _listed(MEASURES)),
    "statistic": Option(str, _listed(STATISTICS)),
    "estimator": Option(str, "mean; or robust or cressie_hawkins, which resist outliers."),
    "similarity": Option(str, "correlation (of allele frequencies) or fst.", MODEL),
    "locus": Option(str, "Use only this locus."),
    "allele": Option(str, "Use only this allele of the locus, against the others."),
    "by_locus": Option(bool, "Add a column for each locus."),
    "weight_alleles": Option(bool, "Give rare alleles more weight in r."),
    "locus_weights": Option(
        str,
        "The weights of loci: one number, one for each locus, or name=number pairs.",
        parse=parsers.per_locus,
    ),
    "motif": Option(
        str,
        "Repeat lengths, for allele sizes: one number, one for each locus, or name=number pairs.",
        parse=parsers.per_locus,
    ),
    "inbreeding": Option(float, "For the bands of diploids: F_IS, which gives Hardy's kinship."),
    "gene_copies": Option(int, "The sample size of allelic richness, in gene copies."),
    "scale": Option(bool, "Give rare alleles as much weight as common ones."),
    "weights": Option(str, "The weights of the classes: cressie, npairs or equal.", MODEL),
    # Tests
    "permutations": Option(int, "Permutations for tests and envelopes; 0 for none.", TESTS),
    "quantiles": Option(str, "The bounds of the pointwise envelope.", TESTS, parsers.numbers),
    "alpha": Option(float, "The level of the tests.", TESTS),
    "level": Option(float, "The confidence level of an interval.", TESTS),
    "bootstrap": Option(int, "Replicates for 95% intervals; 0 for none.", TESTS),
    "resample": Option(str, "What the bootstrap draws: pairs or loci.", TESTS),
    "replicates": Option(int, "The number of uniform landscapes to simulate.", TESTS),
    "seed": Option(int, "For the random numbers. The default is fixed.", TESTS),
    # The environment, and maps
    "rasters": Option(
        list[str],
        'A raster, as FILE or NAME=FILE; "FILE|band=2" picks a band, and "FILE|crs=EPSG:4326" or '
        '"FILE|nodata=-9999" says what the file does not.',
        parse=parsers.named_files,
        name="raster",
    ),
    "variables": Option(list[str], "A column of the input that holds a variable.", name="variable"),
    "categorical": Option(
        list[str], "The name of a variable that holds classes, such as land cover."
    ),
    "distance": Option(float, "LocalDiff: from a site to its neighbours, in metres.", MODEL),
    "within": Option(str, "Polygons to map, in place of the sites' hull.", MAP),
    "resolution": Option(float, "The side of a map's cell, in metres.", MAP),
    "like": Option(str, "A raster whose grid and CRS the map takes.", MAP),
    "mask_distance": Option(float, "Leave cells blank this far from any site; inf for none.", MAP),
    "individuals": Option(
        str,
        "Individuals at a site: a number, or a column of the positions.",
        parse=parsers.count_or_column,
    ),
    "ploidy": Option(int, "Gene copies of an individual; 1 for dominant bands."),
}
BARRIERS = Option(
    list[str],
    'Lines or polygons, as FILE or NAME=FILE; "FILE|layername=roads" picks a layer.',
    parse=parsers.named_layers,
    name="barrier",
)
OPTIONS["barriers"] = BARRIERS
# For an analysis that describes the samples as they were collected.
CLONES_IF_ASKED = Option(bool, "Count each genet once. By default every sample counts.", CLONES)
# More ways to give one of the library's options. `Typed` puts them together.
COMPANIONS = {
    "clones": {
        "mismatches": Option(
            int, "Count as one genet samples that differ at this many loci or fewer.", CLONES
        ),
        "genets": Option(str, "Count each genet once, taking them from this column.", CLONES),
    },
    "sites": {
        "no_sites": Option(bool, "Take individuals as independent, even those of one site.", SITES)
    },
}
