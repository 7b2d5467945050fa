"""report.html: what it says, and how it loads in a browser."""

import json
import os
import re
import shlex
import subprocess
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geogenvar
from geogenvar.workflow.findings import Finding
from geogenvar.workflow.report.content import Report, Section
from geogenvar.workflow.report.page import render
from geogenvar.workflow.report.references import REFERENCES
from geogenvar.workflow.report.tables import MAX_ROWS, table_html
from tests.qgis_plugin.programs import program
from tests.support import DATA

HOSTILE = "<script>"
ATTACK = '"><img src=x onerror=console.error(1)><script>console.error(2)</script>'


def text_of(html):
    return unescape(re.sub(r"<[^>]*>", "", html))


def part(page, name):
    return re.search(rf'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A run without a seed, on a file with a locus named like a tag."""
    from typer.testing import CliRunner

    from geogenvar.cli import build

    folder = tmp_path_factory.mktemp("report")
    table = pd.read_csv(DATA / "plants.csv").iloc[::4, :16].rename(columns={"ms01": HOSTILE})
    table.to_csv(folder / "my plants & co.csv", index=False)
    arguments = ["analyze", folder / "my plants & co.csv", "--permutations", "19"]
    arguments += ["--raster", DATA / "elevation.tif", "--out", folder / "out"]
    arguments += ["--test", "--replicates", "39", "--resolution", "400"]
    done = CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return folder / "out", (folder / "out" / "report.html").read_text("utf-8"), done.stderr


def in_browser(page, folder):
    """The page as Chromium built it, its console messages, and the addresses that it asked for."""
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}"]
    flags += ["--enable-logging=stderr", f"--log-net-log={folder / 'net.json'}", "--dump-dom"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    browser = program("chromium", "chromium-browser", "google-chrome")
    done = subprocess.run(
        [browser, *flags, page.as_uri()], capture_output=True, encoding="utf-8", timeout=120
    )
    assert done.returncode == 0, done.stderr
    events = [e.get("params", {}) for e in json.loads((folder / "net.json").read_text())["events"]]
    # The browser's own requests have no initiator; those of a file have the origin "null".
    asked = {e["url"] for e in events if e.get("initiator", "not an origin") != "not an origin"}
    return done.stdout, re.findall(r":CONSOLE.*", done.stderr), asked


def test_it_loads_without_errors_or_requests_and_names_stay_text(results, tmp_path):
    dom, console, asked = in_browser(results[0] / "report.html", tmp_path)
    assert not console and not asked
    assert "<script" not in dom and f"'{HOSTILE}'" in text_of(dom)
    assert "my plants & co.csv" in text_of(dom)


def test_the_browser_check_would_notice_an_error_or_a_request(tmp_path):
    address = "http://localhost:1/x.png"  # The browser refuses port 1, so nothing is contacted.
    (tmp_path / "page.html").write_text(f"<img src={address}><script>console.error(7)</script>")
    _, console, asked = in_browser(tmp_path / "page.html", tmp_path)
    assert console and asked == {address}


def test_no_text_becomes_markup():
    table = pd.DataFrame({ATTACK: [ATTACK]})
    named = {ATTACK: ATTACK}
    section = Section(ATTACK, ATTACK, ATTACK, {}, table, named, ATTACK, named, named, [ATTACK])
    page = render(Report(ATTACK, [Finding(*[ATTACK] * 4)], [section], ATTACK, ATTACK))
    assert "<script" not in page and "<img" not in page
    assert text_of(page).count(ATTACK) == 21


def test_every_figure_has_a_caption_and_every_file_is_explained(results):
    out, page, _ = results
    captions = re.findall(r"<figcaption>(.*?)</figcaption>", page)
    assert len(captions) == len(list(out.glob("*.png"))) >= 5
    assert min(map(len, captions)) > 30
    listed = set(re.findall(r'<a href="([^#"]+)">[^<]*</a></dt><dd>\w', part(page, "files")))
    assert listed == {file.name for file in out.iterdir() if file.suffix not in (".html", ".qml")}


def test_each_warning_stands_once_beside_its_result(results):
    _, page, said = results
    warnings = re.findall(r"^Warning: (.*)", said, re.MULTILINE)
    shown = re.findall(r'<p class="warning">(.*?)</p>', page)
    assert warnings and sorted(map(unescape, shown)) == sorted(warnings)
    assert "classes by direction have under" in part(page, "directional_variograms")


def test_it_opens_with_the_lines_that_end_the_terminal(results):
    _, page, said = results
    cards = re.findall(r"<article>(.*?)(?: <a .*?)?</article>", part(page, "findings"))
    lines = [text_of(re.sub("</h2>|<li>", " ", card)) for card in cards]
    assert lines == said.splitlines()[-len(cards) :] and len(cards) >= 6
    assert part(page, "findings").count("<img") == 1  # The main map.
    assert (
        page.index('id="about-direction"')
        < page.index('id="anisotropy"')
        < page.index('id="about-barriers"')
    )
    assert page.index('id="findings"') < page.index("<details")
    assert '<details class="part" open' not in page


def test_tables_have_no_raw_names(results):
    headings = re.findall(r"<th>(.*?)</th>|<dt>([^<]*)</dt>", results[1])
    assert len(headings) > 100
    assert not [pair for pair in headings if "_" in "".join(pair)]


@pytest.mark.long
def test_its_command_repeats_the_run(results, cli, tmp_path):
    out, page, _ = results
    name, *arguments = shlex.split(unescape(re.search(r"<pre>(.*)</pre>", page)[1]))
    assert name == "geogenvar" and arguments.count("--seed") == 1
    assert cli(*arguments, "--out", tmp_path).exit_code == 0
    assert any("p_value" in table.read_text("utf-8") for table in out.glob("*.csv"))
    for table in out.glob("*.csv"):
        assert (tmp_path / table.name).read_bytes() == table.read_bytes(), table.name
    assert (tmp_path / "report.html").read_text("utf-8").count("--seed") == 1


def citations(text):
    name = r"(?:El )?[A-Z][\w-]+"
    found = re.findall(rf"({name}(?: and {name}| et al\.)?)(?:'s)?,? \(?((?:19|20)\d\d)\b", text)
    return sorted({f"{authors} {year}" for authors, year in found})


def test_the_methods_list_the_works_that_they_cite(results):
    paragraph, _, listed = part(results[1], "methods").partition("<h3>")
    assert "60 individuals at 12 loci" in paragraph
    cited = citations(text_of(paragraph))
    assert {"Wagner et al. 2005", "Duforet-Frebourg and Blum 2014"} <= set(cited)
    assert {"Holm 1979", "Wagner and Dray 2015", "El Mousadik and Petit 1996"} <= set(cited)
    assert list(map(unescape, re.findall("<li>(.*?)</li>", listed))) == [
        REFERENCES[c] for c in cited
    ]


def test_whatever_a_step_may_cite_has_a_reference():
    steps = (Path(geogenvar.__file__).parent / "workflow" / "steps").glob("*.py")
    joined = re.sub(r'"\s*\n\s*f?"', "", "".join(step.read_text("utf-8") for step in steps))
    assert {"Cressie 1993"} < set(citations(joined)) <= set(REFERENCES)


def test_tables_are_rounded_and_say_what_they_leave_out():
    table = pd.DataFrame({"a": [0.123456, np.nan, 4912071.2, 1e-5], "b": [True, False] * 2})
    cells = re.findall("<td>(.*?)</td>", table_html(table))
    assert cells == ["0.1235", "yes", "–", "no", "4912071", "yes", "1e−05", "no"]
    assert text_of(table_html(table[:1])) == "a0.1235byes"
    long = table_html(pd.DataFrame({"a": range(1000)}))
    assert long.count("<td>") == MAX_ROWS and f"1,000 rows, the first {MAX_ROWS} shown" in long
