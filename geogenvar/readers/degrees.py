"""Coordinates as people write them: decimals with points or commas, or degrees and minutes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from geogenvar.base.errors import InputError, warn
from geogenvar.readers.tables.attributes import NO_VALUE

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ,.'’])\d{3}(\1\d{3})*([.,]\d+)?")
_THOUSAND = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PART = r"(\d+(?:\.\d+)?)"
# Any sign may follow a part, since a degree sign seldom survives a change of code page.
_ANGLE = re.compile(
    rf"{_PART}(?:[^\d.]{{1,4}}{_PART}(?:[^\d.]{{1,4}}{_PART})?)?([^\d.]{{0,4}})", re.ASCII
)


class Coordinate(NamedTuple):
    """A value, NaN if the cell is blank, and what its spelling shows."""

    value: float
    hemisphere: str = ""
    is_angle: bool = False


class Marks(NamedTuple):
    """The decimal mark, and the sign between thousands if the numbers or an option show one."""

    decimal: str = "."
    thousands: str = ""


def marks_of(
    texts: Sequence[str], decimal: str | None, delimiter: str | None, degrees: bool
) -> Marks:
    """Decide what commas and points mean in these numbers, and warn where they cannot tell."""
    if decimal is not None:
        return Marks(decimal, "." if decimal == "," else ",")
    commas = [text for text in texts if "," in text]
    if not commas:
        points = [text for text in texts if "." in text]
        if delimiter == ";" and not degrees and points and all(map(_THOUSAND.fullmatch, points)):
            warn(
                f"The point in {points[0]!r} was read as a decimal mark. Give `decimal=.` if it is "
                "one, or `decimal=,` if it separates thousands."
            )
        return Marks()
    for text in commas:
        if (grouped := _GROUPED.fullmatch(text)) and len(re.findall("[.,]", text)) > 1:
            return Marks(",", ".") if grouped[1] == "." else Marks(".", ",")
    if delimiter != ";" and not degrees and all(map(_THOUSAND.fullmatch, commas)):
        remedy = "Give `decimal=,` if it is one, or `decimal=.` if it separates thousands."
        if delimiter == ",":  # Few programs put commas both between cells and before decimals.
            raise InputError(f"The comma in {commas[0]!r} may not be a decimal mark. {remedy}")
        warn(f"The comma in {commas[0]!r} was read as a decimal mark. {remedy}")
    return Marks(",")


def parse_coordinate(text: str, marks: Marks) -> Coordinate | None:
    """Read one coordinate, or return None if it is none or could be two different ones."""
    if marks.decimal == "." and _PLAIN.fullmatch(text):
        return Coordinate(float(text))
    text = " ".join(text.replace("−", "-").replace("–", "-").split())
    if text.lower() in NO_VALUE:
        return Coordinate(float("nan"))
    grouped = _GROUPED.fullmatch(text)
    if grouped and grouped[1] != marks.decimal:
        # 1.200 among decimal commas, or 46.123.456, is in doubt.
        if grouped[1] in ".," and grouped[1] != marks.thousands:
            return None
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".") if marks.decimal == "," else text
    return Coordinate(float(text)) if _PLAIN.fullmatch(text) else _angle(text)


def _angle(text: str) -> Coordinate | None:
    if re.fullmatch(r".*\d\s*m\s*[\d.]+\s*s\W*[NSEW]?", text):  # In 46d13m24s, s is not south.
        text = re.sub(r"s(?=\W*[NSEW]?$)", "", text, count=1)
    before = re.match(r"([NSEW])[\s:]*", text, re.IGNORECASE)
    after = re.search(r"(?<![a-z])([NSEW])$", text, re.IGNORECASE)
    marked = before or after
    hemisphere = marked[1].upper() if marked else ""
    text = (text[before.end() :] if before else text[: after.start()] if after else text).strip()
    negative = text.startswith("-")
    match = _ANGLE.fullmatch(text[1:].strip() if text[:1] in "+-" else text)
    if match is None or re.search(r"[a-ce-ln-z,/]", text.lower().replace("deg", "")):
        return None
    if re.search(r"[-+%?*)]", match[4]):  # A trailing minus is no degree sign.
        return None
    parts = [part for part in match.groups()[:3] if part is not None]
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        return None
    if (negative and hemisphere in ("N", "E")) or (len(parts) == 1 and match[4].strip() == "m"):
        return None
    value = sum(float(part) / 60**power for power, part in enumerate(parts))
    # The sign belongs to the whole value, also where the degrees are zero.
    sign = -1 if negative or hemisphere in ("S", "W") else 1
    return Coordinate(sign * value, hemisphere, value <= 360)


def split_pair(text: str) -> tuple[str, str] | None:
    """Cut a cell that holds both coordinates, or return None."""
    if text.lower() in NO_VALUE:
        return "", ""
    text = re.sub(r"^point\s*", "", text, flags=re.IGNORECASE).strip("()[] ")
    for cut in (
        r"\s*[;/]\s*",
        r",\s+",
        r",",
        r"(?<=[NSEW])\s+(?=[-\d])",
        r"\s+(?=[NSEW].*\d)",
        r"\s+",
    ):
        if len(parts := re.split(cut, text)) == 2:
            return parts[0], parts[1]
    return None
