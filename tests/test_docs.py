"""The examples of each page run beside a copy of data/, and the manual holds together."""

import re
import shlex
import shutil
import textwrap

import pytest
import typer.main
from matplotlib import pyplot

from geogenvar.cli import build
from geogenvar.workflow.report.references import REFERENCES
from tests.support import DATA, ROOT

_BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
# The page on the papers has its calls in the last cells of tables.
_CALL = re.compile(r"\| `([^`]+)` \|$", re.MULTILINE)
_COMMAND = re.compile(r"^ *geogenvar (.*)$", re.MULTILINE)
TEXTS = {
    page: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if "reference" not in page.relative_to(ROOT).parts  # The site's build writes those.
}
PAGES = [page for page, text in TEXTS.items() if _BLOCK.search(text)]
COMMANDS = sorted(
    {
        line
        for text in TEXTS.values()
        for block in re.findall(r"^```\w*\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
        for line in _COMMAND.findall(block)
    }
)


def test_the_tutorial_is_among_the_pages():
    assert ROOT / "docs" / "tutorial.md" in PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.long
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in _BLOCK.finditer(text):
        # Blank lines in front make a traceback point at the page's own line.
        code = "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2])
        exec(compile(code, str(page), "exec"), namespace)
    if page.name == "papers.md":
        calls = _CALL.findall(text)
        assert len(calls) + text.count("| None") + text.count("| Call |") == text.count("\n| ")
        for call in calls:
            assert eval(call, namespace) is not None, call
            pyplot.close("all")


@pytest.mark.parametrize("line", COMMANDS)
@pytest.mark.long
def test_commands_run(line, cli, tmp_path, monkeypatch):
    """A command on the reader's own files or cluster can only be checked for its options."""
    name, *arguments = shlex.split(line, comments=True)
    options = typer.main.get_command(build()).commands[name].params
    known = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert {word for word in arguments if re.match(r"--?[a-z]", word)} <= known
    # `analyze` is slow, and .ci/run runs it on the same files.
    if arguments[0].startswith("data/") and "--scheduler" not in arguments and name != "analyze":
        shutil.copytree(DATA, tmp_path / "data")
        monkeypatch.chdir(tmp_path)
        if "--test" in arguments:
            arguments += ["--replicates", "39"]  # The fewest that make a test.
        done = cli(name, *arguments)
        assert done.exit_code == 0, done.output


def test_links_lead_to_files():
    broken = [
        f"{page.name}: {target}"
        for page, text in TEXTS.items()
        for target in re.findall(r"\]\(([\w./-]+)[#)]", text)
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_the_manual_lists_the_references_of_the_report():
    listed = " ".join(TEXTS[ROOT / "docs" / "citing.md"].replace("\\", "").split())
    assert [name for name, entry in REFERENCES.items() if entry not in listed] == []
