"""Every public function, parameter, command and option is documented, and every example runs."""

import doctest
import inspect
import re
import shutil

import pytest
import typer.main
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import geogenvar as ggv
from geogenvar.base.aliases import ALIASES
from geogenvar.cli import build
from tests.support import DATA

PUBLIC = {name: getattr(ggv, name) for name in ggv.__all__}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}
MEMBERS = {
    f"{name}.{member}": (item, member)
    for name, item in PUBLIC.items()
    if inspect.isclass(item)
    for base in item.__mro__
    if base.__module__.startswith("geogenvar")
    for member in vars(base)
    if not member.startswith("_")
    and (inspect.isroutine(value := getattr(item, member, None)) or isinstance(value, property))
}
COMMANDS = typer.main.get_command(build()).commands


def section(docstring, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-{{3,}}$|\Z)", docstring, re.M | re.S)
    return found[1] if found else ""


def explained(docstring):
    """The parameters that have an entry with a description under it."""
    entries = re.findall(r"^(\S[^:\n]*)(?::.*)?\n    \S", section(docstring, "Parameters"), re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def parameters(function):
    old_names = ALIASES.get(function.__name__, {}) if "." not in function.__qualname__ else {}
    return set(inspect.signature(function).parameters) - {"self", *old_names}


def faults(function):
    docstring = inspect.getdoc(function) or ""
    found = [f"{name} is not explained" for name in parameters(function) - explained(docstring)]
    found += [f"{name} is no parameter" for name in explained(docstring) - parameters(function)]
    if not (section(docstring, "Returns") or section(docstring, "Yields")):
        found.append("no Returns")
    if ">>>" not in section(docstring, "Examples"):
        found.append("no example")
    return sorted(found)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_documented(name):
    assert faults(FUNCTIONS[name]) == []


def test_a_gap_in_a_docstring_is_noticed():
    def function(listed, bare, absent):
        """Do something with `absent`.

        Parameters
        ----------
        bare : int
        listed, removed : int
            A number.
        """

    assert faults(function) == [
        "absent is not explained",
        "bare is not explained",
        "no Returns",
        "no example",
        "removed is no parameter",
    ]


def test_every_method_and_property_is_documented():
    """A method may explain a parameter in a sentence, or leave it to the one that it overrides."""
    gaps = []
    for name, (owner, member) in MEMBERS.items():
        versions = [getattr(base, member) for base in owner.__mro__ if member in vars(base)]
        docstrings = [inspect.cleandoc(v.__doc__) for v in versions if v.__doc__]
        if not docstrings:
            gaps.append(name)
        elif callable(versions[0]) and ":meta private:" not in docstrings[0]:
            named = [explained(text) | set(re.findall(r"`(\w+)`", text)) for text in docstrings]
            gaps += [f"{name}({gap})" for gap in sorted(parameters(versions[0]).difference(*named))]
    assert gaps == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_and_its_options_have_help(name):
    command = COMMANDS[name]
    assert command.help
    assert [option.name for option in command.params if not (option.help or option.hidden)] == []


def _docstrings_with_examples():
    members = {name: getattr(*place) for name, place in MEMBERS.items()}
    texts = {inspect.getdoc(item) or "": name for name, item in (members | PUBLIC).items()}
    return {name: text for text, name in texts.items() if ">>>" in text}


EXAMPLES = _docstrings_with_examples()


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    if name == "draw_polygon":  # It needs a window, and waits for clicks.
        pyplot.switch_backend("Agg")
        monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "test")
        monkeypatch.setattr(Figure, "ginput", _click_three_corners)
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], {}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def _click_three_corners(figure, *arguments, **options):
    (west, east), (south, north) = figure.axes[0].get_xlim(), figure.axes[0].get_ylim()
    return [(west, south), (east, south), (east, north)]
