"""Fonts for names in scripts that matplotlib's own font lacks, such as Chinese and Japanese."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from geogenvar.base.errors import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FALLBACKS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),  # Windows
    *("Arial Unicode MS", "Hiragino Sans GB", "Hiragino Sans", "Apple SD Gothic Neo"),  # macOS
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)


@contextmanager
def with_fallbacks() -> Iterator[None]:
    """Draw each character in the first installed font that has it, and keep quiet about others."""
    from matplotlib import font_manager, rc_context, rcParams

    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = [*rcParams["font.family"], *(name for name in FALLBACKS if name in installed)]
    with rc_context({"font.family": families}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def warn_of_missing_characters(figure: "Figure") -> None:
    """Say in one warning that a figure has characters which none of its fonts can draw."""
    from matplotlib import font_manager, rcParams
    from matplotlib.text import Text

    texts = "".join(text.get_text() for text in figure.findobj(Text))
    missing = {character for character in texts if not character.isascii()}
    for family in rcParams["font.family"]:
        if missing:
            file = font_manager.findfont(font_manager.FontProperties(family=[family]))
            missing = {c for c in missing if not font_manager.get_font(file).get_char_index(ord(c))}
    if missing:
        warn(
            "Some names have characters that no font here can draw, so figures show boxes for "
            "them. Tables and layers have the names in full. Install a font such as Noto Sans CJK "
            "and delete matplotlib's fontlist file, or name yours as font.family in matplotlibrc."
        )
