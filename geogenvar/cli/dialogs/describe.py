"""Turn each command's parameters into the fields of its dialog, as plain data for the plugin."""

import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin

from typer.models import ArgumentInfo

from geogenvar.cli.app import Declared
from geogenvar.cli.dialogs import catalogue, vocabulary
from geogenvar.cli.dialogs.catalogue import Dialog, Field, output
from geogenvar.qgis_plugin.wording import in_dialog_terms, labels_of

_BY_TYPE = {int: "integer", float: "number", bool: "switch", str: "text", Path: "file"}


class _Option(NamedTuple):
    """A parameter of a command."""

    command: str
    name: str
    flags: list[str]  # None for an argument, and two for an option that has a negative.
    type: Any
    repeated: bool
    required: bool
    default: Any
    help: str
    panel: str
    hidden: bool

    @classmethod
    def of(cls, command: str, parameter: inspect.Parameter) -> "_Option":
        kind, info = get_args(parameter.annotation)[:2]
        if isinstance(kind, UnionType):
            kind = next(part for part in get_args(kind) if part is not NoneType)
        repeated, required = get_origin(kind) is list, parameter.default is parameter.empty
        # In an annotation, Typer keeps the first flag in the place of the default.
        flag = info.default if isinstance(info.default, str) else ""
        flags = (flag or f"--{parameter.name.replace('_', '-')}").split("/")
        return cls(
            command,
            parameter.name,
            [] if isinstance(info, ArgumentInfo) else flags,
            get_args(kind)[0] if repeated else kind,
            repeated,
            required,
            None if required else parameter.default,
            info.help or "",
            info.rich_help_panel or "",
            info.hidden,
        )

    def look_up(self, table: Mapping[str, Any], otherwise: Any = None) -> Any:
        return table.get(f"{self.command}.{self.name}", table.get(self.name, otherwise))


def describe(commands: Mapping[str, Declared]) -> list[dict[str, Any]]:
    """A dialog for each command, or more where the catalogue has several."""
    dialogs = [dialog for dialog in catalogue.DIALOGS if dialog.command in commands]
    listed = {dialog.command for dialog in dialogs} | set(catalogue.MEANINGLESS)
    for name in sorted(set(commands) - listed):
        group = catalogue.GROUP_OF_PANEL.get(commands[name].panel, catalogue.TOOLS)
        dialogs.append(Dialog(name, _in_words(name), group))
    described = [_dialog(dialog, commands[dialog.command]) for dialog in dialogs]
    for dialog in described:
        labels = labels_of(dialog, described)
        dialog["help"] = in_dialog_terms(dialog["help"], labels)
        for field in dialog["fields"]:
            field["hint"] = in_dialog_terms(field.get("hint", ""), labels)
    return described


def _dialog(dialog: Dialog, declared: Declared) -> dict[str, Any]:
    options = {p.name: _Option.of(dialog.command, p) for p in declared.parameters}
    of_a_layer = "input" in options and not dialog.reads_file
    fields: list[Field] = []
    for option in options.values():
        left_out = option.look_up(catalogue.MEANINGLESS) and not (
            option.name == "overwrite" and "out" in options  # A folder is asked about.
        )
        left_out = left_out or (of_a_layer and option.name in catalogue.OF_A_FILE)
        left_out = left_out or (dialog.name == "import" and option.name in ("to", "by"))
        if not (left_out or option.hidden):
            fields += _fields(option, dialog, options)
    fields.sort(key=_place)
    paragraphs = (" ".join(part.split()) for part in declared.help.split("\n\n"))
    return {
        "name": dialog.name or dialog.command.replace("-", ""),
        "title": dialog.title,
        "group": dialog.group,
        "command": dialog.command,
        "help": dialog.help or "\n".join(paragraphs),
        "overwrites": "overwrite" in options and "out" not in options,
        "fields": fields,
    }


def _place(field: Field) -> tuple[bool, bool, bool, bool]:
    """Arguments first, in their order; then layers, the other fields, and the outputs."""
    is_output = field["kind"].endswith("_output")
    is_layer = field["kind"] in ("raster", "rasters", "class_rasters", "polygons", "file")
    return bool(field["flag"]), is_output, is_output and field["name"] != "OUTPUT", not is_layer


def _fields(option: _Option, dialog: Dialog, options: Mapping[str, _Option]) -> Iterator[Field]:
    label = option.look_up(vocabulary.LABELS, _in_words(option.name))
    if option.name == "output":
        yield from map(
            dict, dialog.outputs or (output("layer", "OUTPUT", dialog.title), catalogue.FIGURE)
        )
    elif option.name == "out":
        yield output("folder", "OUTPUT", label, flag="--out")
    elif any(option.flags == [field["flag"]] for field in dialog.outputs):
        return
    elif option.panel == "Output" and option.type is Path:
        kind = option.look_up(vocabulary.KINDS, "layer")
        flag = option.flags[0]
        yield output(kind, option.name.upper(), label, flag=flag, wanted=False, hint=option.help)
    else:
        ticks = option.name == "clones" and option.command in vocabulary.CLONES_AS_TICKS
        field = _input(option._replace(default=False) if ticks else option, dialog, label)
        yield field
        if ticks:
            about = {"name": "NO_CLONES", "label": "Count every sample, even clones", "hint": ""}
            yield field | about | {"on": "--no-clones", "flag": "--no-clones"}
        if field["kind"] == "class_rasters" and "variable" in options:
            about = {"name": "CATEGORICAL_COLUMNS", "label": "Columns that hold classes"}
            yield field | about | {"kind": "columns", "advanced": True, "hint": ""}
        if option.name == "habitat" and option.command not in vocabulary.POLYGONS_ONLY:
            about = {"name": "MEDIUM", "label": "Or else the habitat is", "hint": "", "default": ""}
            yield field | about | {"kind": "choice", "choices": vocabulary.MEDIA, "optional": True}
        if option.name == "distances" and not option.repeated:
            about = {"name": "GEODESIC", "label": "Geodesic distances", "hint": "Over the Earth."}
            yield field | about | {"kind": "switch", "on": "--distances=geodesic"}


def _input(option: _Option, dialog: Dialog, label: str) -> Field:
    common = option.name in {*vocabulary.COMMON, *dialog.common.split(), "overwrite"}
    common &= option.name not in dialog.rare.split()
    kind = _kind(option, dialog)
    hint = (
        f"{option.help} Put ; between several."
        if option.repeated and kind == "text"
        else option.help
    )
    field = {
        "kind": kind,
        "name": option.look_up(vocabulary.FIELD_NAMES, option.name.upper()),
        "label": label,
        "hint": option.look_up(vocabulary.HINTS, hint),
        "flag": option.flags[0] if option.flags else "",
        "optional": not option.required or option.name == "habitat",  # It has two fields.
        "advanced": not (common or option.required),
        "repeated": option.repeated,
        "default": dialog.defaults.get(option.name, option.default),
        "implied": option.default,  # What the command does if it is not told.
    }
    if option.name == "input":
        field["label"] = "Genotype file" if dialog.reads_file else "Genotyped points"
        field["hint"] = "" if dialog.reads_file else "One point for each individual, in any CRS."
    elif field["kind"] == "rasters":
        field["name"] = "RASTERS"
    elif option.name == "figure":
        field["name"] = "MORE_FIGURES"
    elif field["kind"] == "switch" and option.default is None:
        unset = option.look_up(vocabulary.UNSET, "Find out")
        choices = dict(zip((unset, "Yes", "No"), ("", *option.flags), strict=False))
        field |= {"kind": "choice", "choices": choices}
    elif field["kind"] == "switch":
        field |= dict(zip(("on", "off"), option.flags, strict=False))
    elif field["kind"] == "choice":
        field["choices"] = option.look_up(vocabulary.CHOICES)
    return field


def _kind(option: _Option, dialog: Dialog) -> str:
    if option.name == "input":
        return "file" if dialog.reads_file else "samples"
    if option.type is str and option.look_up(vocabulary.CHOICES):
        return "choice"
    if (dialog.command, option.name) == ("analyze", "barrier"):
        return "named_shapes"
    if option.name == "raster":
        return "rasters" if option.repeated else "raster"
    if option.name == "categorical" and option.repeated:
        return "class_rasters"
    if option.name == "distances" or (option.type is Path and option.repeated):
        return "files" if option.repeated else "file"
    kind = option.look_up(vocabulary.KINDS)
    if kind and not (dialog.reads_file and kind.startswith("column")):  # A file has no fields yet.
        return kind
    return "text" if option.repeated else _BY_TYPE.get(option.type, "text")


def _in_words(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").capitalize()
