"""Call options by the labels of their fields. Nothing here needs QGIS."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

# The plugin puts a dialog's labels in this variable, as JSON, so that a report can use them too.
LABELS_VARIABLE = "GEOGENVAR_LABELS"
_FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z0-9-]*)(?: geodesic\b)?")
_ELSEWHERE = re.compile(r" \(an option of the [a-z-]+ command\)")
_COMMAND = re.compile(r"`geogenvar ([a-z-]+)`|\b[Tt]he ([a-z-]+) command\b")
# What a command takes after a raster's name, QGIS keeps among the properties of its layer.
_OF_A_RASTER = re.compile(r'"[^"|]+\|(crs|nodata)=([^"]+)"')
_PROPERTIES = {"crs": "Assigned CRS", "nodata": "Additional no data value"}


def labels_of(dialog: Mapping[str, Any], dialogs: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """What to call each flag and command in a dialog. Another dialog's field is named with it."""
    labels: dict[str, str] = {}
    for other in [dialog, *dialogs]:
        where = "" if other is dialog else f" (in “{other['title']}”)"
        labels.setdefault(other["command"], f"“{other['title']}”")
        for field in other["fields"]:
            label = field["label"]
            labels.setdefault(field["flag"], f"“{label}”{where}")
            if field["name"] == "GEODESIC":
                labels.setdefault("--distances geodesic", f"“{label}”{where}")
            elif field["kind"] in ("switch", "choice"):
                labels.setdefault(f"--no-{field['flag'][2:]}", f"“{label}: No”{where}")
    return labels


def in_dialog_terms(text: str, labels: Mapping[str, str]) -> str:
    """Replace the flags and commands in a text by their labels."""

    def field(found: Any) -> str:
        return labels.get(found[0]) or found[0].replace(found[1], labels.get(found[1], found[1]))

    def setting(found: Any) -> str:
        label = f"“{_PROPERTIES[found[1]]}”"
        value = f"any other {label}" if found[2] == "none" else f"{label} {found[2]}"
        return f"{value} in the layer's properties"

    text = _OF_A_RASTER.sub(setting, text)
    text = _FLAG.sub(field, _ELSEWHERE.sub("", text))
    return _COMMAND.sub(lambda found: labels.get(found[1] or found[2], found[0]), text)
