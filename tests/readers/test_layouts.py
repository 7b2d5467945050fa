"""One data set gives the same genotypes in every layout, or a refusal whose advice works."""

import re
import warnings
from collections import Counter

import numpy as np
import pytest

import geogenvar as ggv
from geogenvar.base.errors import InputError
from tests.readers.layouts import LAYOUTS, put_layout, random_data, signature
from tests.readers.support import SAVED, calls_of, xy_of

ROUNDS = 3


def is_right(samples, data):
    calls = [[call.split("/") if call else None for call in row] for row in calls_of(samples)]
    return signature(calls) == signature(data.calls) and xy_of(samples).tolist() == data.xy


def advice_in(error):
    """Each set of options that a refusal offers."""
    offers = re.findall(r"(?:`\w+=[\w-]+` ?)+", str(error))
    pairs = [re.findall(r"`(\w+)=([\w-]+)`", offer) for offer in offers]
    return [{name: int(v) if v.isdecimal() else v for name, v in own} for own in pairs]


def outcome(folder, name, seed):
    """How one random data set fares: "unaided", "advised", or else what went wrong."""
    rng, layout = np.random.default_rng([seed, *name.encode()]), LAYOUTS[name]
    data = random_data(rng, layout.snps_only or rng.random() < 0.5)
    path, coords = put_layout(folder, layout, data, by_name=rng.random() < 0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ggv.GeogenvarWarning)
        try:
            samples = ggv.read(path, coords=coords)
        except InputError as error:
            # All of the advice must be accepted, and one piece of it must be right.
            try:
                tried = [ggv.read(path, coords=coords, **options) for options in advice_in(error)]
            except InputError as again:
                return f"refused advice: {error} Then: {again}"
            return "advised" if any(is_right(s, data) for s in tried) else f"stuck: {error}"
    return "unaided" if is_right(samples, data) else f"misread: {samples} {samples.notes}"


@pytest.mark.parametrize("name", LAYOUTS)
def test_random_data_are_never_misread(tmp_path, name):
    found = Counter(outcome(tmp_path / str(seed), name, seed) for seed in range(ROUNDS))
    assert set(found) <= ({"unaided"} if LAYOUTS[name].by_program else {"unaided", "advised"})


def recut(joint, quote="{}"):
    """Save a delimited text again with another delimiter, or with quoted cells."""

    def save(text):
        rows = text.replace('"', "").splitlines()
        old = next((mark for mark in ",\t" if mark in rows[-1]), " ")
        cells = ([quote.format(cell) for cell in row.split(old)] for row in rows)
        return "".join((joint or old).join(row) + "\n" for row in cells).encode()

    return save


RECUT = {
    "commas": recut(","),
    "semicolons": recut(";"),
    "tabs": recut("\t"),
    "quoted": recut(None, '"{}"'),
    "rows of delimiters": lambda text: recut(",")(text).replace(b"\n", b"\n,,,\n", 2) + b",,,\n",
}
NEW = [
    *("two rows", "adegenet", "calls in rows", "dosages in rows", "dosages without header"),
    *("GeneMapper", "GenoDive", "EEMS", "PLINK .raw", "VCFtools", "LEA .lfmm", "LEA .geno"),
    *("HapMap", "DArT one row", "DArT two rows"),
]


@pytest.mark.parametrize("name", NEW)
def test_layouts_as_people_save_them(tmp_path, name):
    layout, wrong = LAYOUTS[name], []
    data = random_data(np.random.default_rng(3), layout.snps_only)
    data.ids[2] = "Müller"
    for how, save in (SAVED | ({} if name == "LEA .geno" else RECUT)).items():
        path, coords = put_layout(tmp_path / how, layout, data, save, by_name=True)
        if not is_right(ggv.read(path, coords=coords), data):
            wrong.append(how)
    assert wrong == []
