"""Lay a report out as one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from geogenvar.analysis.wording import counted
from geogenvar.workflow.findings import Finding
from geogenvar.workflow.report.content import Report, Section
from geogenvar.workflow.report.glossary import TERMS
from geogenvar.workflow.report.references import REFERENCES
from geogenvar.workflow.report.tables import facts_html, table_html

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CAUTION = (
    "A pattern that has no p-value beside it was not tested, and p-values are not corrected for "
    "the number of analyses on this page. Open a line to see its figures and numbers."
)


def render(report: Report) -> str:
    """The whole page."""
    title, by_name = escape(report.title), {section.name: section for section in report.sections}
    findings = "\n".join(map(_finding, report.findings))
    topics = {finding.topic for finding in report.findings}
    results = "\n".join(_support(finding, report.sections, by_name) for finding in report.findings)
    if others := [section for section in report.sections if section.topic not in topics]:
        results += f"<h2>Diversity and other results</h2>\n{_details(others)}"
    numbers = "" if report.numbers is None else table_html(report.numbers)
    appendices = "\n".join(
        [
            _folded("methods", "Methods and references", _methods(report.sections)),
            _folded("terms", "Terms", facts_html(TERMS)),
            _folded("files", "Index of files", _index(report.sections)),
            _folded("repeat", "Repeat this run", _repeat(report)),
        ]
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{files("geogenvar.workflow.report").joinpath("page.css").read_text(encoding="utf-8")}</style>
</head>
<body><main>
<h1>{title}</h1>
<section id="findings">
{_figures(report.main_map)}
<div>
{findings}
</div>
</section>
<p class="note">{_CAUTION}</p>
{results}
<h2>For your paper</h2>
{numbers}
{appendices}
</main></body>
</html>
"""


def _finding(finding: Finding) -> str:
    link = f' <a href="#about-{escape(finding.topic)}">Details</a>'
    # Matters of care are several, and unrelated.
    listed = _list("ul", map(escape, finding.sentences)) if finding.topic == "care" else ""
    evidence = "" if listed else f" {escape(finding.evidence)}"
    return (
        f"<article><h2>{escape(finding.question)}</h2>"
        f"<p><b>{escape(finding.answer)}</b>{evidence}{'' if listed else link}</p>"
        f"{listed}</article>"
    )


def _support(finding: Finding, sections: Iterable[Section], by_name: Mapping[str, Section]) -> str:
    """The figure that shows a finding best, beside the results that it rests on."""
    if not (own := [section for section in sections if section.topic == finding.topic]):
        return f'<span id="about-{escape(finding.topic)}"></span>'
    best = by_name[finding.result].figures if finding.result in by_name else {}
    picture = "".join(
        f'<div class="best">{_image(figure)}<p class="note">{escape(caption)}</p></div>'
        for figure, caption in list(best.items())[:1]
    )
    heading = finding.question if finding.verdict is None else finding.answer
    return (
        f'<h2 id="about-{escape(finding.topic)}">{escape(heading)}</h2>\n{picture}\n{_details(own)}'
    )


def _details(sections: Iterable[Section]) -> str:
    return "\n".join(
        _folded(section.name, section.title, _result(section), len(section.warnings))
        for section in sections
    )


def _figures(figures: Mapping[Path, str]) -> str:
    return "".join(
        f"<figure>{_image(figure)}<figcaption>{escape(caption)}</figcaption></figure>"
        for figure, caption in figures.items()
    )


def _folded(name: str, title: str, body: str, warnings: int = 0) -> str:
    """The name is on the content, because a browser unfolds what a link leads into."""
    flag = f' <span class="flag">{counted(warnings, "warning")}</span>' if warnings else ""
    return (
        f'<details class="part"><summary>{escape(title)}{flag}</summary>'
        f'<section id="{escape(name)}">\n{body}</section></details>'
    )


def _result(section: Section) -> str:
    parts = [f"<p>{escape(section.reading)}</p>"]
    parts += (f'<p class="warning">{escape(warning)}</p>' for warning in section.warnings)
    parts.append(f'<div class="figures">{_figures(section.figures)}</div>')
    if section.facts:
        parts.append(facts_html(section.facts))
    if section.table is not None and len(section.table):
        parts += [
            table_html(section.table),
            f'<div class="note">{facts_html(section.meanings)}</div>',
        ]
    if names := [*section.files, *(figure.name for figure in section.figures)]:
        parts.append(f'<p class="note">Files: {", ".join(map(_link, names))}</p>')
    return "\n".join(parts)


def _link(file: str) -> str:
    return f'<a href="{quote(file)}">{escape(file)}</a>'


def _image(figure: Path) -> str:
    data = base64.b64encode(figure.read_bytes()).decode()
    name = escape(figure.stem.replace("_", " "))
    return f'<img alt="Figure: {name}" src="data:image/png;base64,{data}">'


def _index(sections: Iterable[Section]) -> str:
    listed: dict[str, str] = {}
    for section in sections:
        listed |= section.files
        listed |= {f.name: f"{section.title}: a figure. {c}" for f, c in section.figures.items()}
    lines = (f"<dt>{_link(file)}</dt><dd>{escape(what)}</dd>" for file, what in listed.items())
    return f"<dl>{''.join(lines)}</dl>"


def _methods(sections: Sequence[Section]) -> str:
    sentences = dict.fromkeys(section.method for section in sections if section.method)
    paragraph, works = " ".join(sentences), {work for part in sections for work in part.cites}
    cited = _list("ul", (escape(REFERENCES[work]) for work in sorted(works)))
    return f"<p>{escape(paragraph)}</p>\n{cited and '<h3>References</h3>'}{cited}"


def _repeat(report: Report) -> str:
    return (
        f"<pre>{escape(report.command)}</pre>\n"
        "<p>Run it in a terminal, from the same folder and with another folder for the results. In "
        "QGIS, use Processing &gt; History, and give the random seed. If the input has gone, read "
        "results.gpkg instead: it holds the individuals that were analysed.</p>\n"
        f'<p class="note">{escape(report.software)}</p>'
    )


def _list(tag: str, items: Iterable[str]) -> str:
    """A list of items that are HTML already; nothing if there are none."""
    inner = "".join(f"<li>{item}</li>" for item in items)
    return inner and f"<{tag}>{inner}</{tag}>"
