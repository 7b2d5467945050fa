"""What a column's header says about it."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

_ID = re.compile(
    r"(individual|indiv|ind|sample|specimen|isolate|animal|plant|tree)(id|name|code|no|number)?"
    r"|id(individual|indiv|ind|sample)?|iid|name|label"
)
_SITE = re.compile(r"(population|pop|subpop|site|colony|locality|location|deme)(id|name|code|no)?")
_UNITS = r"(dd|deg|degs|degrees?|dec|decimal|dms|wgs|wgs84|84|gps)*"
_AROUND = r"(utm|coords?|coordinates?|point|pos|position|gps|m|metres|meters|km|ft)*"
_AXES = {
    "longitude": re.compile(rf"{_UNITS}(longitude|long|lon|lng){_UNITS}[ew]?"),
    "latitude": re.compile(rf"{_UNITS}(latitude|lat){_UNITS}[ns]?"),
    "x": re.compile(rf"{_AROUND}(x|easting|east){_AROUND}|utme"),
    "y": re.compile(rf"{_AROUND}(y|northing|north){_AROUND}|utmn"),
}
_ATTRIBUTE_WORD = re.compile(
    r"id|fid|offid|objectid|name|ind|indiv|individual|sample|pop|population|subpop|site|colony|plot"
    r"|group|region|cluster|family|mother|father|sex|age|year|month|day|date|time|collected|sampled"
    r"|cohort|genet|clone|ploidy|elev|elevation|alt|altitude|depth|height|dbh|diameter|size|length"
    r"|weight|mass|count|zone|habitat|species|status|stage|treatment|transect|row|block|category"
    r"|trap|station|quadrat|nest|patch|stand|slope|aspect|temperature|notes?|comments?|crs|epsg"
    r"|temp|env|environment|phenotype|trait|salinity|rainfall|precipitation"
)
_MEASURE = re.compile(
    r"(dbh|height|weight|mass|length|diameter|elevation|age|year|date|bio)\d{1,4}"
)
_PUNCTUATION, _NUMBER = re.compile(r"[\W_]+"), re.compile(r"\d")
# The only headers with a number that name an axis or a measurement.
_NUMBERED_ATTRIBUTE = re.compile(rf".*84.*|{_MEASURE.pattern}")
_PAIRED_AXES = (
    ("long|lon|lng", "lat"),
    ("longitude", "latitude"),
    ("easting", "northing"),
    ("x", "y"),
)
UNNAMED = "Unnamed: "


def squeezed(header: Any) -> str:
    """A header in lower case, without spaces or punctuation."""
    return _PUNCTUATION.sub("", str(header).lower())


def id_header(headers: Iterable[Any]) -> Any:
    """The header that says it names individuals, or None."""
    names = [header for header in headers if _ID.fullmatch(squeezed(header))]
    vague = ("name", "label", "animal", "plant", "tree")
    return min(names, key=lambda h: (squeezed(h) != "id", squeezed(h) in vague), default=None)


def site_headers(headers: Iterable[Any]) -> list[Any]:
    """The headers that say they name populations or sites."""
    return [header for header in headers if _SITE.fullmatch(squeezed(header))]


def axis_of(header: Any) -> str | None:
    """Which of "longitude", "latitude", "x" and "y" a header names, if any."""
    name = squeezed(header)
    return next((axis for axis, pattern in _AXES.items() if pattern.fullmatch(name)), None)


def qualified_axes(headers: Iterable[Any]) -> list[tuple[Any, Any]]:
    """Headers of x and y that share a further word, as "SiteLong" and "SiteLat" do."""
    names = {squeezed(h): h for h in headers if not _NUMBER.search(str(h).replace("84", ""))}
    pairs = []
    for name, header in names.items():
        for xs, y in _PAIRED_AXES:
            for x in re.finditer(xs, name):
                before, after = name[: x.start()], name[x.end() :]
                # Loci can end in x and y too.
                if before + y + after in names and (y != "y" or names_attribute(before + after)):
                    pairs.append((header, names[before + y + after]))
    return list(dict.fromkeys(pairs))


def names_attribute(header: Any) -> bool:
    """Whether a header is a word that people give to attributes, as in "Height (cm)"."""
    name = squeezed(header)
    if _NUMBER.search(name) and not _NUMBERED_ATTRIBUTE.fullmatch(name):
        return False
    if _ID.fullmatch(name) or _SITE.fullmatch(name) or axis_of(header) or name == "z":
        return True
    if _MEASURE.fullmatch(name):
        return True
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header)).lower())
    # Names of loci may hold such a word too, but they come with a number: "site_1042".
    return any(map(_ATTRIBUTE_WORD.fullmatch, words)) and not re.search(r"\d", name)


def distinct_names(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Number the repeats of a name as "name.2", "name.3"; also return the names that repeat."""
    taken = set(names)
    if len(taken) == len(names):
        return list(names), []
    last: dict[str, int] = {}
    distinct = []
    for name in names:
        if name not in last:
            last[name] = 1
            distinct.append(name)
            continue
        last[name] += 1
        while f"{name}.{last[name]}" in taken:
            last[name] += 1
        distinct.append(f"{name}.{last[name]}")
        taken.add(distinct[-1])
    return distinct, [name for name, count in last.items() if count > 1]


def copy_groups(names: Sequence[str]) -> list[tuple[str, int]]:
    """Cut headers into runs that name the gene copies of one locus, each as (locus, columns).

    A run is like "L_a, L_b", "F11, F12", "L, L.1", "L, L", or a name followed by blank headers.
    """
    groups, start = [], 0
    while start < len(names):
        stem, size = max(_runs(names, start), key=lambda run: run[1])
        groups.append((stem, size))
        start += size
    return groups


def _runs(names: Sequence[str], start: int) -> Iterable[tuple[str, int]]:
    """Each way in which the header at `start` could begin a run, with the length of that run."""
    first = names[start]

    def length(patterns: Iterable[str]) -> int:
        size = 1
        for pattern, name in zip(patterns, names[start + 1 : start + 16], strict=False):
            if name.lower() != pattern.lower():
                break
            size += 1
        return size

    blanks = 1
    while start + blanks < len(names) and names[start + blanks].startswith(UNNAMED):
        blanks += 1
    yield first, blanks
    yield first, length([first] * 15)
    if start + 1 < len(names) and names[start + 1].startswith(first):
        for joint in "._-":
            for suffixes in ("123456789", "23456789", "bcdefgh"):
                yield first, length(first + joint + suffix for suffix in suffixes)
        yield first, length(first + suffix for suffix in "bcdefgh")
    for suffixes in ("123456789", "abcdefgh"):
        if first[-1:].lower() == suffixes[0] and len(first) > 1:
            stem = re.sub(r"([._ -]+(allele|al?)[._ -]?|[._ -]+)$", "", first[:-1], flags=re.I)
            yield stem or first, length(first[:-1] + suffix for suffix in suffixes[1:])
