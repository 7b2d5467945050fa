"""A program written against a released version keeps working."""

import json
from pathlib import Path

import pytest

from tests.released.interface import describe


def _breaks(old, new):
    """How a call that suited the old parameters can fail with the new."""
    before, after = ([p.strip("!") for p in ps if not p.startswith("*")] for ps in (old, new))
    keywords = {p.strip("*!") for p in new if p.startswith("*")}
    # One may be renamed in its place, if the old name stays as a keyword.
    if len(after) < len(before) or any(
        was != now and (was not in keywords or now in {p.strip("*!") for p in old})
        for was, now in zip(before, after, strict=False)
    ):
        yield f"positional parameters {before} became {after}"
    yield from {p.strip("*!") for p in old} - {p.strip("*!") for p in new}
    required = [{p.strip("*") for p in ps if p.endswith("!")} for ps in (old, new)]
    yield from required[1] - required[0]


@pytest.mark.long
def test_nothing_released_is_gone():
    now, lost = describe(), []
    releases = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")]
    assert releases
    for release in releases:
        for part, lists in release.items():
            for name, names in lists.items():
                if name not in now[part]:
                    lost.append(name)
                elif part == "signatures":
                    lost += [f"{name}: {why}" for why in _breaks(names.split(), now[part][name])]
                else:
                    gone = set(names.split()) - set(" ".join(now[part][name]).split())
                    lost += [f"{name}: {member}" for member in gone]
    assert lost == []


def test_a_break_is_noticed():
    old = ["samples!", "measure", "*lag"]
    assert not list(_breaks(old, ["samples!", "measure", "lag", "*sites"]))
    assert list(_breaks(old, ["samples!", "*measure", "*lag"]))
    assert list(_breaks(old, ["samples!", "measure"]))
    assert not list(_breaks(old, ["samples!", "statistic", "*lag", "*measure"]))
    assert list(_breaks(old, ["samples!", "lag", "*measure"]))
    assert list(_breaks(old, [*old, "*sites!"]))
