"""Describe the public interface, as plain data.

When a version is released, ``python -m tests.released.interface COMMIT`` adds its description here.
"""

import inspect
import json
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import pyogrio
import rasterio
import typer.main
from typer.testing import CliRunner

import geogenvar as ggv
from geogenvar.cli import build
from tests.support import DATA

RASTER = DATA / "elevation.tif"


def _parameters(function):
    """The names in order, with a star for keyword-only ones and a "!" for required ones."""
    return [
        "*" * (p.kind == p.KEYWORD_ONLY) + name + "!" * (p.default is p.empty)
        for name, p in inspect.signature(function).parameters.items()
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) and name not in ("self", "cls")
    ]


def _results():
    """One of each kind of result, from the example."""
    plants = ggv.read(DATA / "plants.csv")
    test, habitats = {"permutations": 19, "seed": 1}, DATA / "habitats.gpkg"
    curve, diff = ggv.variogram(plants, **test), ggv.local_diff(plants)
    fit, surface = curve.fit("exponential"), diff.surface(1000)
    directions = ggv.directional_variograms(plants)
    cost, flow = ggv.cost_distances(plants, RASTER), ggv.gene_flow(plants, RASTER, **test)
    return {
        "samples": plants,
        "variogram": curve,
        "fit": fit,
        "directional_variograms": directions,
        "directional_fits": directions.fit(),
        "anisotropy": ggv.anisotropy(plants, **test),
        "variogram_map": ggv.variogram_map(plants, **test),
        "group_variograms": ggv.group_variograms(plants, polygons=habitats, by="habitat", **test),
        "find_clones": ggv.find_clones(plants),
        "correlogram": ggv.correlogram(plants, bootstrap=19, **test),
        "group_correlograms": ggv.group_correlograms(
            plants, polygons=habitats, by="habitat", **test
        ),
        "kinship_slope": ggv.kinship_slope(plants, **test),
        "join_counts": ggv.join_counts(plants, locus=plants.loci[0]),
        "local_autocorrelation": ggv.local_autocorrelation(plants, **test),
        "genetic_distances": ggv.genetic_distances(plants),
        "point_process": ggv.point_process(plants, **test),
        "local_diff": diff,
        "surface": surface,
        "isolation_by_distance": diff.isolation_by_distance(**test),
        "combine_species": ggv.combine_species({"a": diff, "b": diff}),
        "cost_distances": cost,
        "compare_distances": ggv.compare_distances(plants, {"cost": cost}, **test),
        "diversity_map": ggv.diversity_map(plants),
        "zonal_summary": ggv.zonal_summary(RASTER, habitats),
        "clip_raster": ggv.clip_raster(RASTER, habitats),
        "environment_correlation": ggv.environment_correlation(diff, RASTER, **test),
        "environment_variogram": ggv.environment_variogram(plants, RASTER),
        "residual_variogram": ggv.residual_variogram(plants, RASTER),
        "matrix_regression": ggv.matrix_regression(plants, RASTER, **test),
        "gene_flow": flow,
        "gene_flow.surface": flow.surface(1000),
        "pairwise_fst": ggv.pairwise_fst(plants, pool=4000),
        "diversity": ggv.diversity(plants),
        "hardy_weinberg": ggv.hardy_weinberg(plants, **test),
        "pca": ggv.pca(plants),
        "spatial_pca": ggv.spatial_pca(plants, **test),
        "find_relatives": ggv.find_relatives(plants),
        "missing_calls": ggv.missing_calls(plants),
        "compare_measures": ggv.compare_measures(plants, **test),
    }


def _files():
    """What `analyze` writes: each file's columns, bands or layers."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--permutations", "19", "--test", "--replicates", "19", "--resolution", "1000"]
        inputs = [str(DATA / "plants.csv"), "--raster", str(RASTER), "--seed", "1"]
        run = CliRunner().invoke(build(), ["analyze", *inputs, *options, "--out", folder])
        assert run.exit_code == 0, run.output
        found = {path.name: [] for path in Path(folder).iterdir()}
        for path in Path(folder).glob("*.csv"):
            found[path.name] = list(pd.read_csv(path, nrows=1))
        for path in Path(folder).glob("*.tif"):
            with rasterio.open(path) as raster:
                found[path.name] = list(raster.descriptions)
        found["results.gpkg"] = sorted(pyogrio.list_layers(Path(folder, "results.gpkg"))[:, 0])
    return found


def _member(result, name):
    try:
        return getattr(result, name)
    except ggv.GeogenvarError:  # It needs an option that was not given.
        return None


def describe():
    """Lists of names: the `signatures`, whose order matters, and the `members` of things."""
    public = {name: getattr(ggv, name) for name in ggv.__all__}
    signatures = {name: _parameters(f) for name, f in public.items() if inspect.isfunction(f)}
    members = {"geogenvar": sorted(public)}
    for name, result in _results().items():
        members[name] = [member for member in dir(result) if not member.startswith("_")]
        for member in members[name]:
            if inspect.ismethod(found := _member(result, member)):
                signatures[f"{name}.{member}"] = _parameters(found)
        if hasattr(result, "options"):
            members[f"{name}.options"] = list(result.options)
        if isinstance(getattr(result, "table", None), pd.DataFrame):
            members[f"{name}.table"] = [str(column) for column in result.table]
    for name, command in typer.main.get_command(build()).commands.items():
        members[f"command {name}"] = [o for p in command.params for o in p.opts + p.secondary_opts]
    members |= {f"file {name}": parts for name, parts in _files().items()}
    return {"signatures": signatures, "members": members}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    described = {
        part: {name: " ".join(names) for name, names in sorted(lists.items())}
        for part, lists in describe().items()
    }
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text(json.dumps(described, indent=0))
