"""The dialogs, as the installer described them from the commands, and each kind of field."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from . import inputs, options, outputs

_KINDS = {
    "choice": options.Choice,
    "column": options.Column,
    "columns": options.Columns,
    "crs": options.Crs,
    "integer": options.Number,
    "number": options.Number,
    "switch": options.Switch,
    "text": options.Text,
    "class_rasters": inputs.ClassRasters,
    "file": inputs.File,
    "files": inputs.Files,
    "named_shapes": inputs.NamedShapes,
    "points": inputs.Shapes,
    "polygons": inputs.Shapes,
    "raster": inputs.Raster,
    "rasters": inputs.Rasters,
    "samples": inputs.Samples,
    "shapes": inputs.Shapes,
    "figure_output": outputs.Figure,
    "file_output": outputs.File,
    "folder_output": outputs.Folder,
    "layer_output": outputs.Layer,
    "raster_output": outputs.Raster,
}


def dialogs() -> list[dict[str, Any]]:
    """Each dialog's name, title, group, command, help and fields."""
    return json.loads(Path(__file__).with_name("dialogs.json").read_text(encoding="utf-8"))


def place_of_choice(dialog: str, name: str, value: str) -> int:
    """The number by which an algorithm takes one of a field's choices."""
    fields = next(found for found in dialogs() if found["name"] == dialog)["fields"]
    choices = next(field for field in fields if field["name"] == name)["choices"]
    return list(choices.values()).index(value)


def option_of(field: dict[str, Any]) -> options.Option:
    """The parameter that a field's description stands for."""
    return _KINDS[field["kind"]](field)
