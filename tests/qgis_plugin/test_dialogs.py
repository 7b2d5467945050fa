"""Every command and option has its dialog or field, and saved models keep working."""

import inspect
import json
import re
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
import typer

import geogenvar as ggv
from geogenvar.cli import build
from geogenvar.cli.app import COMMANDS, Declared
from geogenvar.cli.dialogs import catalogue, vocabulary
from geogenvar.cli.dialogs.describe import describe
from geogenvar.cli.options import option
from tests.support import DATA

APP = build()
DIALOGS = {dialog["name"]: dialog for dialog in describe(COMMANDS)}
RASTER, HABITATS = DATA / "elevation.tif", DATA / "habitats.gpkg"


def uncovered(dialogs):
    """The commands and options that the command line has, and that no dialog gives or excuses."""
    found = []
    for name, command in typer.main.get_command(APP).commands.items():
        own = [dialog for dialog in dialogs if dialog["command"] == name]
        if not own:
            found += [name] * (name not in catalogue.MEANINGLESS)
            continue
        fields = [field for dialog in own for field in dialog["fields"]]
        given = {field["flag"] or field["name"].lower() for field in fields}
        excused = {key.removeprefix(f"{name}.") for key in catalogue.MEANINGLESS}
        if all(dialog["fields"][0]["kind"] == "samples" for dialog in own):
            excused |= catalogue.OF_A_FILE
        assert given <= {
            word for p in command.params for word in [*p.opts, *p.secondary_opts, p.name]
        }
        for p in command.params:
            found += [f"{name} {p.name}"] * (
                not (given & {*p.opts, p.name} or p.name in excused or p.hidden)
            )
    return found


def test_every_command_and_option_has_its_counterpart():
    assert uncovered(DIALOGS.values()) == []
    fields = [field for field in DIALOGS["anisotropy"]["fields"] if field["name"] != "LAG"]
    others = [dialog for name, dialog in DIALOGS.items() if name not in ("fst", "anisotropy")]
    lacking = uncovered([*others, DIALOGS["anisotropy"] | {"fields": fields}])
    assert sorted(lacking) == ["anisotropy lag", "fst"]


def test_a_new_command_needs_no_edit():
    new = inspect.Parameter(
        "lucky_number", 3, default=7, annotation=Annotated[int, option("A number.")]
    )
    declared = Declared("", "Set --lucky-number.", [*COMMANDS["find-relatives"].parameters, new])
    (dialog,) = describe({"new-thing": declared})
    assert (dialog["name"], dialog["help"]) == ("newthing", "Set “Lucky number”.")
    fields = {field["name"]: field for field in dialog["fields"]}
    assert {"INPUT", "OUTPUT", "FIGURE"} < set(fields)
    assert (fields["LUCKY_NUMBER"]["kind"], fields["LUCKY_NUMBER"]["default"]) == ("integer", 7)


def test_the_vocabulary_names_only_options_that_exist():
    options = {(name, p.name) for name, command in COMMANDS.items() for p in command.parameters}
    keys = {option for _, option in options} | {".".join(pair) for pair in options}
    for table in ("LABELS", "KINDS", "COMMON", "CHOICES", "HINTS", "FIELD_NAMES", "UNSET"):
        assert set(getattr(vocabulary, table)) <= keys, table


def test_no_text_names_a_flag(qgis, run):
    algorithms = qgis("algorithms")
    assert set(algorithms) == set(DIALOGS)
    for name, algorithm in algorithms.items():
        texts = [algorithm["help"], *(p[2] for p in algorithm["parameters"].values())]
        assert not re.findall(r"--[a-z]\S*", " ".join(texts)), name


def test_released_ids_names_and_choices_stay(qgis, run):
    """A model stores each choice by its position, so a list may only grow at its end."""
    now = qgis("algorithms")
    released = json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))
    for algorithm, parameters in released.items():
        for name, (kind, *values) in parameters.items():
            assert now[algorithm]["parameters"][name][0] == kind, (algorithm, name)
            if values:
                (field,) = (f for f in DIALOGS[algorithm]["fields"] if f["name"] == name)
                # The first choice of these two is now left to the command, which makes the same.
                first = {"METHOD": "nearest", "CURVE": "moran"}.get(name, "")
                assert [v or first for v in field["choices"].values()][: len(values)] == values


def test_every_released_field_stays():
    """Each is listed as its kind and then its choices, where - is the command's own."""
    (path,) = Path(__file__).parent.glob("fields_*.json")
    for algorithm, fields in json.loads(path.read_text(encoding="utf-8")).items():
        now = {field["name"]: field for field in DIALOGS[algorithm]["fields"]}
        for name, described in fields.items():
            kind, *values = described.split()
            choices = [value or "-" for value in now[name].get("choices", {}).values()]
            assert (now[name]["kind"], choices[: len(values)]) == (kind, values), (algorithm, name)


@pytest.mark.parametrize(
    ("ticked", "flags"),
    [({}, set()), ({"CLONES": True}, {"--clones"}), ({"NO_CLONES": True}, {"--no-clones"})],
)
def test_the_data_decide_on_clones_unless_a_box_is_ticked(
    qgis, run, needs, tmp_path, ticked, flags
):
    filled = {"INPUT": needs[0]["INPUT"], "CLONES": False} | ticked
    arguments = qgis("arguments", name="geneflow", parameters=filled, scratch=tmp_path)
    assert {"--clones", "--no-clones"} & set(arguments) == flags


@pytest.fixture(scope="module")
def needs(plants, tmp_path_factory):
    """What must be filled in: for any dialog that has the field, and by dialog."""
    folder, some, rng = tmp_path_factory.mktemp("needs"), plants[::6], np.random.default_rng(0)
    frame = some.to_geodataframe().assign(half=np.tile(["a", "b"], 20))
    for name in ("one", "two"):
        ggv.Samples.from_geodataframe(frame, some.loci[:12]).to_file(folder / f"{name}.gpkg")
    points, matrix, sites = folder / "one.gpkg", folder / "matrix.csv", folder / "sites.csv"
    ggv.genetic_distances(some).to_file(matrix)
    places = pd.DataFrame({"id": some.ids, "lon": frame.geometry.x, "lat": frame.geometry.y})
    places.to_csv(sites, index=False)
    table = places.assign(**{f"L{k}": rng.uniform(size=40) for k in range(30)})
    table.to_csv(folder / "frequencies.csv", index=False)
    common = {"INPUT": points, "RASTERS": [RASTER], "RASTER": RASTER, "RESOLUTION": 500}
    return common, {
        "subset": {"WITHIN": HABITATS},
        "barriertest": {"BARRIER": HABITATS.with_name("lines.gpkg")},
        "groupcorrelograms": {"BY": "half"},
        "joincounts": {"LOCUS": "ms01"},
        "localdifffrequencies": {"TABLE": folder / "frequencies.csv", "INDIVIDUALS": "10"},
        "localdiffmatrix": {"MATRIX": matrix, "COORDS": sites, "N_LOCI": 40, "KIND": 2},
        "correlogrammatrix": {"MATRIX": matrix, "COORDS": sites},
        "stationaritytable": {"INPUTS": [points], "REPLICATES": 19, "POOL": 3000},
        "combinespecies": {"INPUTS": [points, folder / "two.gpkg"]},
        "comparedistances": {"DISTANCES": [matrix]},
        "costdistances": {"RESISTANCE": RASTER},
        "circuitdistances": {"RESISTANCE": RASTER},
        "habitatdistances": {"MEDIUM": 1},
        "clipraster": {"POLYGONS": HABITATS},
        "zonalsummary": {"POLYGONS": HABITATS},
        "simulate": {"SITES": points, "N_LOCI": 20},
    }


@pytest.mark.parametrize("name", sorted(set(DIALOGS) - {"analyze"}))
def test_what_a_dialog_starts_with_runs(qgis, run, cli, needs, tmp_path, name):
    dialog, (common, own) = DIALOGS[name], needs
    fields = {field["name"]: field for field in dialog["fields"]}
    filled = {key: value for key, value in common.items() if key in fields} | own.get(name, {})
    filled |= {"PERMUTATIONS": 19} if fields.get("PERMUTATIONS", {}).get("default") else {}
    arguments = qgis("arguments", name=name, parameters=filled, scratch=tmp_path)
    done = cli(dialog["command"], *arguments)
    assert done.exit_code == 0, done.stderr
    assert ("OUTPUT" in fields) == bool(list(tmp_path.glob("OUTPUT.*")))
    # Whatever was not filled in is left to the command, so their defaults cannot differ.
    flags = {argument.partition("=")[0] for argument in arguments if argument.startswith("--")}
    expected = {fields[key]["flag"] for key in filled} | {"--output", "--layer", "--directions"}
    assert flags <= expected


def test_land_cover_is_marked_as_classes(qgis, run, needs, tmp_path):
    for others in ([], [RASTER]):
        filled = {"INPUT": needs[0]["INPUT"], "RASTERS": others, "CATEGORICAL": [RASTER]}
        arguments = qgis("arguments", name="analyze", parameters=filled, scratch=tmp_path)
        assert arguments.count(f"--raster={RASTER}") == 1 and "--categorical=elevation" in arguments


def test_import_names_columns_and_filters(run, plants, tmp_path):
    table = pd.read_csv(DATA / "plants.csv", dtype=str).rename(columns={"longitude": "a"})
    table.rename(columns={"latitude": "b"}).to_csv(tmp_path / "in.csv", index=False)
    filled = {"INPUT": tmp_path / "in.csv", "OUTPUT": tmp_path / "out.gpkg", "CRS": "EPSG:4326"}
    assert "“Columns of x and y”" in run("import", fails=True, **filled)["error"]
    run("import", XY="a,b", WHERE="id=p001,p002,p003,p004; id=p002,p003,p004,p005", **filled)
    assert list(ggv.read(tmp_path / "out.gpkg").ids) == ["p002", "p003", "p004"]


def test_every_layer_that_a_command_writes_is_loaded(run, needs, tmp_path):
    answer = run("subset", INPUT=needs[0]["INPUT"], BY="half", OUTPUT=tmp_path / "parts.gpkg")
    assert {name: len(layer["colours"]) for name, layer in answer["loaded"].items()} == {
        "a": 20,
        "b": 20,
    }
