"""A PNG of one panel is cut from a wide canvas, and loses nothing by that."""

import numpy as np
import pytest
from PIL import Image

from geogenvar.writers import figures


@pytest.mark.parametrize("words", [1, 60])
def test_no_text_is_cut_off(words, tmp_path):
    texts = []

    def draw(ax):
        text = ax.text(1, 0.5, "word " * words + "end", transform=ax.transAxes, in_layout=True)
        ax.figure.set_layout_engine("none")
        texts.append(text)

    figures.save(draw, tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        pixels, dpi = np.asarray(image.convert("L")), image.info["dpi"][0]
    figure = texts[0].figure
    assert pixels.shape[1] / dpi > figure.get_tightbbox().width > 5 + words / 4
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255
