"""A PNG of one panel is cut from a wide canvas, and loses nothing by that."""

import numpy as np
import pytest
from PIL import Image

from geogenvar.writers import figures


@pytest.mark.parametrize("words", [1, 60])
def test_no_text_is_cut_off(words, tmp_path):
    widths = []

    def draw(ax):
        text = ax.text(1, 0.5, "word " * words + "end", transform=ax.transAxes, in_layout=True)
        widths.append(text.get_window_extent().width / ax.figure.dpi)
        ax.figure.set_layout_engine("none")

    figures.save(draw, tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        pixels, dpi = np.asarray(image.convert("L")), image.info["dpi"][0]
    assert pixels.shape[1] / dpi == pytest.approx(widths[0] + 5.7, abs=0.6)
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255
