"""Write docs/reference/ from the code: a page for each function, result and command."""

import inspect
import re
from collections import defaultdict
from enum import EnumType
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main

import geogenvar as ggv
from geogenvar.base.aliases import ALIASES
from geogenvar.cli import build

TOPICS = {
    "Samples and the whole analysis": ("readers", "samples", "workflow", "analysis", "inference"),
    "Checks, diversity and components": ("population",),
    "Variograms": ("variography",),
    "Correlograms and kinship": ("correlograms",),
    "Point processes": ("point_patterns",),
    "Local differentiation": ("localdiff",),
    "Barriers and populations": ("borders",),
    "Gene flow": ("migration",),
    "Landscape": ("landscape",),
    "Simulation": ("simulation",),
    "Resources and errors": ("base",),
}
_TOPIC_OF = {package: topic for topic, packages in TOPICS.items() for package in packages}
_MEMBERS = ":members:\n:undoc-members:\n:inherited-members: Mapping, BaseException\n"


def first_line(text):
    return " ".join(text.split("\n\n")[0].split())


def cell(text):
    """Text for a cell of a Markdown table."""
    return re.sub(r"\s+", " ", text).replace("|", r"\|")


def index_page(title, introduction, groups):
    """A table for each group of (name, page, description)."""
    lines = [f"# {title}\n\n{introduction}"]
    for group, entries in groups.items():
        if entries:
            lines.append(f"\n## {group}\n\n| Name | Description |\n|---|---|")
            lines += [f"| [`{name}`]({page}.md) | {cell(text)} |" for name, page, text in entries]
    pages = [page for entries in groups.values() for _, page, _ in entries]
    return "\n".join([*lines, "\n```{toctree}\n:hidden:\n", *pages, "```\n"])


def library_pages():
    functions, classes = ({topic: [] for topic in TOPICS} for _ in range(2))
    for name in ggv.__all__:
        item = getattr(ggv, name)
        if not callable(item):
            continue
        # Two folders, because `diversity` and `Diversity` would be one file on Windows.
        if inspect.isclass(item):
            page, groups = f"classes/{name}", classes
            options = "".join(f"   {line}\n" for line in _MEMBERS.splitlines())
            directive = f".. autoclass:: geogenvar.{name}()\n{options}"
        else:
            page, groups = f"functions/{name}", functions
            directive = f".. autofunction:: geogenvar.{name}\n"
        topic = _TOPIC_OF[item.__module__.split(".")[1]]
        groups[topic].append((name, page, first_line(inspect.getdoc(item))))
        yield page, f"# {name}\n\n```{{eval-rst}}\n{directive}```\n"
    usage = "After `import geogenvar as ggv`, call each as `ggv.name(...)`."
    yield "functions", index_page("Functions", usage, functions)
    shared = "Functions return these. [Conventions](../conventions.md#results) has what they share."
    yield "classes", index_page("Samples and results", shared, classes)


def argument_name(argument):
    return argument.metavar or argument.name.upper()


def choices_of(annotation):
    """The values of any Literal or Enum in an annotation."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return [choice for part in get_args(annotation) for choice in choices_of(part)]


def option_row(option, annotation):
    is_argument = option.param_type_name == "argument"
    names = [argument_name(option)] if is_argument else option.opts + option.secondary_opts
    text = option.help or ""
    if choices := choices_of(annotation):
        text += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
    default = getattr(option.default, "value", option.default)
    if option.required:
        shown = "Required"
    else:
        shown = "" if default is None or default is False else f"`{default}`"
    return f"| {', '.join(f'`{name}`' for name in names)} | {cell(text)} | {shown} |"


def command_page(name, command):
    panels = defaultdict(list, {"Main options": []})
    declared = inspect.signature(command.callback).parameters
    for option in sorted(command.params, key=lambda option: option.param_type_name != "argument"):
        if not option.hidden:
            row = option_row(option, declared[option.name].annotation)
            panels[option.rich_help_panel or "Main options"].append(row)
    arguments = [argument_name(p) for p in command.params if p.param_type_name == "argument"]
    usage = " ".join(["geogenvar", name, *arguments, "[OPTIONS]"])
    lines = [f"# {name}\n\n```text\n{usage}\n```\n\n{command.help}"]
    for panel, rows in panels.items():
        if not rows:
            continue
        lines += [f"\n## {panel}\n\n| Option | Meaning | Default |\n|---|---|---|", *rows]
    return "\n".join(lines) + "\n"


def command_pages():
    groups = defaultdict(list)
    commands = typer.main.get_command(build()).commands
    for name, command in sorted(commands.items()):
        groups[command.rich_help_panel].append((name, f"commands/{name}", first_line(command.help)))
        yield f"commands/{name}", command_page(name, command)
    usage = "Run each as `geogenvar NAME`. `geogenvar NAME --help` prints the same options."
    yield "commands", index_page("Commands", usage, groups)


def write_reference(app):
    folder = Path(app.srcdir) / "reference"
    pages = {folder / f"{name}.md": text for name, text in [*library_pages(), *command_pages()]}
    for outdated in set(folder.rglob("*.md")) - set(pages):
        outdated.unlink()
    for path, text in pages.items():
        # An unchanged page keeps its date, so that Sphinx does not build it again.
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")


def escape_asterisks(app, what, name, item, options, lines):
    """A lone asterisk names the other alleles, and starts no emphasis."""
    lines[:] = [re.sub(r"(?<= )\*(?=[,:.])", r"\\*", line) for line in lines]


def without_old_names(app, what, name, item, options, signature, returned):
    """Released names of options still work, and the reference lists only today's."""
    for old in ALIASES.get(name.rpartition(".")[2], ()) if what == "function" else ():
        signature = re.sub(rf", {old}\b[^=,]*= ?None", "", signature)
    return signature, returned


def setup(app):
    app.connect("autodoc-process-signature", without_old_names)
    app.connect("autodoc-process-docstring", escape_asterisks)
    app.connect("builder-inited", write_reference)
    return {"parallel_read_safe": True}
