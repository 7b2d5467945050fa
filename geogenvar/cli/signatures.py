"""The options of a public function, read from its source so that nothing is imported."""

import ast
import inspect
from functools import cache
from pathlib import Path
from typing import NamedTuple

import geogenvar

_PACKAGE = Path(geogenvar.__file__).parent


class Keyword(NamedTuple):
    """An option of a function."""

    annotation: str
    default: object  # `inspect.Parameter.empty` if it is required.


@cache
def keywords_of(function: str) -> dict[str, Keyword]:
    """The parameters that have a default or need their name, of "pca" or "GeneFlow.surface"."""
    owner, _, method = function.partition(".")
    source = _PACKAGE.parent.joinpath(*vars(geogenvar)["_HOMES"][owner].split(".")).with_suffix(
        ".py"
    )
    text = source.read_text(encoding="utf-8")
    start = text.index(f"\nclass {owner}(") if method else 0
    start = text.index(f"def {method}(" if method else f"\ndef {owner}(", start)
    header = text[start : text.index('"""', start)].strip()
    (definition,) = ast.parse(f"{header} ...").body
    assert isinstance(definition, ast.FunctionDef)
    given = definition.args
    names = given.args[len(given.args) - len(given.defaults) :] + given.kwonlyargs
    return {
        name.arg: Keyword(
            ast.unparse(name.annotation) if name.annotation else "",
            inspect.Parameter.empty if default is None else ast.literal_eval(default),
        )
        for name, default in zip(names, [*given.defaults, *given.kw_defaults], strict=True)
    }
