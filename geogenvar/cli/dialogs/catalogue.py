"""The dialogs by the user's question: their titles, their outputs, and what they leave out.

Saved models store a dialog's `name` and its fields' names, so those never change.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

Field: TypeAlias = dict[str, Any]

START = "1. Start here"
DATA = "2. Are my data in order?"
STRUCTURE = "3. Is there structure, and how far?"
DIRECTION = "4. Has it a direction?"
BARRIERS = "5. Where is gene flow low?"
LANDSCAPE = "6. Which landscape features matter?"
DIVERSITY = "7. How is diversity distributed?"
TOOLS = "8. Other tools"
# For a command that is not in the catalogue, by its panel in the command line's help.
GROUP_OF_PANEL = {
    "Data": DATA,
    "Checking the data": DATA,
    "Variograms": STRUCTURE,
    "Correlograms and kinship": STRUCTURE,
    "Barriers and populations": BARRIERS,
    "LocalDiff": BARRIERS,
    "Landscape": LANDSCAPE,
    "Diversity and principal components": DIVERSITY,
}

# What has no meaning in a dialog, and why. A key is COMMAND, OPTION or COMMAND.OPTION.
MEANINGLESS = {
    "qgis-plugin": "It installs the plugin.",
    "quiet": "The log is shown only when it is asked for.",
    "overwrite": "Processing replaces the files that it is told to write.",
    "subset.draw": "QGIS draws polygons itself.",
    "subset.earlier": "QGIS draws polygons itself.",
}
# These say how to read a file. They mean nothing for a layer, which QGIS has read.
OF_A_FILE = {
    "coords", "coords_layer", "crs", "decimal", "delimiter", "encoding", "format", "header", "join",
    "keep_features", "layer", "leading_columns", "mask_calls", "popmap", "swap_xy", "xy",
}  # fmt: skip


class Dialog(NamedTuple):
    """What a command's description does not say of its dialog."""

    command: str
    title: str
    group: str
    help: str = ""  # In place of the command's.
    name: str = ""  # By default, the command's without its hyphens.
    outputs: tuple[Field, ...] = ()  # By default, a table or layer, and a figure.
    common: str = ""  # More options to show without unfolding Advanced.
    defaults: Mapping[str, Any] = {}  # What makes this dialog another analysis than the command.
    reads_file: bool = False
    rare: str = ""  # Options that are common elsewhere, and under Advanced here.


def output(kind: str, name: str, label: str, **more: Any) -> Field:
    """A file to write. `wanted` makes it optional, and says whether a dialog starts with it."""
    return {"kind": f"{kind}_output", "name": name, "label": label, "flag": "--output"} | more


FIGURE = output("figure", "FIGURE", "Figure", wanted=True)
_SAMPLES = (output("layer", "OUTPUT", "Samples", layer="samples", points=True),)
_MATRIX = (output("file", "OUTPUT", "Matrix", filter="CSV (*.csv)"), FIGURE)
_OF_THE_TEST = {"flag": "--test-output", "wanted": False}
_LOCAL_DIFF = (
    output("raster", "OUTPUT", "Local differentiation"),
    output("layer", "SITES", "Sites", layer="local_diff_sites", points=True, wanted=True),
    output("layer", "TEST_TABLE", "Table of the test", layer="stationarity", **_OF_THE_TEST),
    output("raster", "TEST_MAP", "Map of the test", **_OF_THE_TEST),
    FIGURE,
)
_GENOTYPE_FILES = "CSV or GenAlEx (*.csv);;Genepop (*.gen);;SPAGeDi (*.txt)"
_OF_IMPORT = "coords crs layer xy join where max_missing_individual max_missing_locus min_maf"


def _map(label: str) -> tuple[Field, ...]:
    return output("raster", "OUTPUT", label), FIGURE


def _points(label: str) -> tuple[Field, ...]:
    return output("layer", "OUTPUT", label, points=True), FIGURE


DIALOGS = (
    Dialog(
        "convert",
        "Import genotypes",
        START,
        "Makes a point layer from a file of genotypes, such as CSV, Excel, GenAlEx, Genepop, "
        "STRUCTURE, VCF or PLINK. The format is recognised by its content.\n"
        "If the file has no coordinates, give a second file that has. Give their CRS unless they "
        "are longitude and latitude.\n"
        "When it has run, check that the file was understood as you meant it.",
        "import",
        _SAMPLES,
        _OF_IMPORT,
        reads_file=True,
    ),
    Dialog(
        "analyze",
        "Whole analysis, with a report",
        START,
        "Runs the main analyses with settings drawn from the data, and writes their maps, tables "
        "and figures to a folder.\n"
        "The main maps and the samples are added to the project, and results.qgz in the folder "
        "has every layer. The report, which opens with its findings, is in the Results Viewer.",
        common="within habitat",
        rare="breaks lag max_distance distance resolution",
    ),
    Dialog("info", "Show how a file is understood", DATA, common=_OF_IMPORT, reads_file=True),
    Dialog(
        "convert",
        "Export genotypes",
        DATA,
        "Writes a layer's genotypes as CSV, GenAlEx, Genepop or SPAGeDi, for other programs.",
        "export",
        (output("file", "OUTPUT", "Genotype file", filter=_GENOTYPE_FILES),),
        "to by",
    ),
    Dialog(
        "subset",
        "Subset by polygons",
        DATA,
        "Keeps the individuals that lie in or on any of the polygons, with their genotypes. The "
        "two layers may be in different CRSs.",
        outputs=(_SAMPLES[0] | {"label": "Subset"},),
        common="within",
    ),
    Dialog("clones", "Find clones", DATA, outputs=_points("Genets"), common="mismatches"),
    Dialog("find-relatives", "Find repeats and relatives", DATA),
    Dialog("hardy-weinberg", "Hardy–Weinberg tests and null alleles", DATA, common="sites"),
    Dialog("missing-calls", "Map missing calls", DATA, outputs=_points("Missing calls")),
    Dialog(
        "variogram",
        "Variogram",
        STRUCTURE,
        "Genetic diversity between pairs of individuals, by their distance (Wagner et al. 2005).\n"
        "A curve that starts low and rises means that neighbours are more alike than others. "
        "Permutations show what chance alone would give.",
        common="clones",
    ),
    Dialog("variogram-fit", "Variogram model and range", STRUCTURE),
    Dialog(
        "correlogram",
        "Correlogram",
        STRUCTURE,
        "Genetic similarity between pairs of individuals, by their distance. Smouse and Peakall's "
        "r is the statistic of GenAlEx, and Loiselle's kinship that of SPAGeDi.\n"
        "Permutations show what chance alone would give.",
        common="clones",
    ),
    Dialog("group-correlograms", "Correlograms of groups", STRUCTURE),
    Dialog("kinship-slope", "Kinship slope and Sp", STRUCTURE),
    Dialog("pca", "Principal components", STRUCTURE, outputs=_points("Scores")),
    Dialog("spatial-pca", "Spatial principal components", STRUCTURE, outputs=_points("Scores")),
    Dialog("join-counts", "Join counts", STRUCTURE, common="locus"),
    Dialog("local-autocorrelation", "Local autocorrelation", STRUCTURE, outputs=_points("Local r")),
    Dialog(
        "isolation-by-distance", "Isolation by distance between sites", STRUCTURE, common="sites"
    ),
    Dialog(
        "point-process",
        "Point-process curves",
        STRUCTURE,
        "Smooth curves of the clustering of individuals and of their genetic similarity, by "
        "distance (Shimatani and Takahashi 2003).\n"
        "They are meant for a plot in which every individual was mapped. Give that plot's outline "
        "as the window, which corrects for its edges.",
    ),
    Dialog(
        "variogram",
        "Directional variograms",
        DIRECTION,
        "A variogram for each of several directions, in degrees clockwise from north.\n"
        "Individuals stay alike for longest along the direction whose curve rises most slowly. "
        "Permutations test each curve against no structure, not against the other directions.",
        "directionalvariograms",
        common="directions tolerance clones",
        defaults={"directions": "0,45,90,135"},
    ),
    Dialog("anisotropy", "Test of direction (anisotropy)", DIRECTION),
    Dialog(
        "variogram-map",
        "Variogram map",
        DIRECTION,
        "Genetic diversity between pairs of individuals, by how far east and north they are of "
        "each other. A low ridge through the centre is a direction in which they stay alike.\n"
        "The raster is centred on the samples, but a cell is a separation, not a place. Its second "
        "band counts pairs.",
        outputs=_map("Variogram map"),
    ),
    Dialog("ancestry", "Ancestry (admixture proportions)", BARRIERS, outputs=_points("Ancestry")),
    Dialog(
        "barrier-test",
        "Test a road or river as a barrier",
        BARRIERS,
        outputs=(output("layer", "OUTPUT", "Tested lines", layer="barriers"), FIGURE),
        common="by",
    ),
    Dialog(
        "find-populations", "Find populations and borders", BARRIERS, outputs=_points("Populations")
    ),
    Dialog(
        "locate",
        "Find where a sample came from",
        BARRIERS,
        outputs=(output("layer", "OUTPUT", "Origins", layer="origins", points=True), FIGURE),
        common="unknown habitat",
    ),
    Dialog(
        "gene-flow",
        "Map of gene flow",
        BARRIERS,
        "Maps gene flow, and tests which rasters explain it. Red is where it is low.\n"
        "The map stays flat unless it predicts samples that were held out better than a uniform "
        "landscape does. Give a habitat if the species cannot cross land, or sea.",
        outputs=_map("Gene flow"),
        common="within habitat",
    ),
    Dialog(
        "local-diff",
        "Local differentiation (LocalDiff)",
        BARRIERS,
        "Maps how much each place differs genetically from its neighbours at a fixed distance "
        "(Duforet-Frebourg and Blum 2014). High values are where gene flow may be low.\n"
        "Every such map has highs and lows. Before reading one as a barrier, tick the test, "
        "which compares the map with simulations that have none. Its result is in the log.",
        outputs=_LOCAL_DIFF,
        common="within",
    ),
    Dialog(
        "local-diff-frequencies",
        "LocalDiff from allele frequencies",
        BARRIERS,
        "Maps local differentiation from a table with a row for each site.\n"
        "Columns named locus.allele that add up to 1 are the alleles of a locus. Otherwise each "
        "column is one allele of a locus that has two.",
        outputs=_LOCAL_DIFF,
        common="coords crs",
    ),
    Dialog(
        "local-diff-matrix",
        "LocalDiff from a matrix",
        BARRIERS,
        "Maps local differentiation from your own matrix of similarities or dissimilarities.",
        outputs=_LOCAL_DIFF,
        common="crs",
    ),
    Dialog(
        "combine-species",
        "LocalDiff over several species",
        BARRIERS,
        "Averages the ranks of local differentiation over several species.\n"
        "Each file must hold its own coordinates, as those from “Import genotypes” do.",
        outputs=_map("Mean rank"),
    ),
    Dialog(
        "sample-rasters",
        "Sample rasters at individuals",
        LANDSCAPE,
        "Reads each raster at each individual, and makes a point layer with a column for each. "
        "Rasters may be in any CRS. Individuals off a raster get no value, and are reported.",
        outputs=_points("Raster values"),
    ),
    Dialog(
        "environment-scan",
        "Loci that follow the environment",
        LANDSCAPE,
        outputs=(
            output("layer", "OUTPUT", "Loci", layer="environment_scan"),
            FIGURE,
        ),
    ),
    Dialog("environment-correlation", "Differentiation and the environment", LANDSCAPE),
    Dialog("environment-variogram", "Variogram over the environment", LANDSCAPE),
    Dialog("residual-variogram", "Residual variogram", LANDSCAPE),
    Dialog("matrix-regression", "Matrix regression", LANDSCAPE, common="distances"),
    Dialog("compare-distances", "Compare cost distances", LANDSCAPE, common="distances"),
    Dialog("cost-distances", "Least-cost distances", LANDSCAPE, outputs=_MATRIX),
    Dialog("habitat-distances", "Distances within a habitat", LANDSCAPE, outputs=_MATRIX),
    Dialog("circuit-distances", "Circuit distances", LANDSCAPE, outputs=_MATRIX),
    Dialog(
        "diversity-map", "Map of diversity", DIVERSITY, outputs=_map("Diversity"), common="within"
    ),
    Dialog("diversity", "Table of diversity", DIVERSITY, common="by"),
    Dialog("fst", "FST between sites", DIVERSITY, outputs=_MATRIX, common="sites"),
    Dialog("genetic-distances", "Genetic distances", TOOLS, outputs=_MATRIX),
    Dialog("genetic-covariances", "Genetic covariances or kinship", TOOLS, outputs=_MATRIX),
    Dialog("clip-raster", "Clip a raster", TOOLS, outputs=_map("Clipped raster")),
    Dialog("zonal-summary", "Sum up a raster by polygon", TOOLS, common="by"),
    Dialog("simulate", "Simulate genotypes", TOOLS, outputs=_SAMPLES, common="migration"),
)
