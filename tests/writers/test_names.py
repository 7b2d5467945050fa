"""Names of any length and script, in figures and as the names of files."""

import warnings

import pytest
from PIL import Image

from geogenvar.base.errors import GeogenvarWarning, OutputError
from geogenvar.writers import figures, fonts
from geogenvar.writers.atomic import staged_file, staged_folder


def labelled(name):
    def draw(ax):
        ax.plot([0, 1], label=figures.plain(name))
        ax.set_yticks([0], [figures.plain(name)])
        ax.set(xlabel=figures.plain(name), title=figures.plain(name))
        ax.legend()

    return draw


def warnings_of(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments)
    return [w.category for w in caught if issubclass(w.category, UserWarning)]


@pytest.mark.parametrize("name", ["rain_" * 80 + "7", "mean yearly rain " * 30 + "7"])
def test_long_names_do_not_stretch_a_figure(tmp_path, name):
    figures.save(labelled(name), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert max(image.size) < 2200
    assert figures.plain(name).startswith(name[:20])
    assert figures.plain(name).endswith("7")


def test_characters_without_a_font_give_one_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "FALLBACKS", ())
    drawings = {tmp_path / f"{k}.png": labelled(name) for k, name in enumerate(["森林", "さくら"])}
    assert warnings_of(figures.save_all, drawings) == [GeogenvarWarning]


@pytest.mark.parametrize("suffix", figures.SUFFIXES)
def test_an_installed_font_draws_what_the_usual_one_lacks(tmp_path, monkeypatch, suffix):
    # matplotlib comes with STIX, which has this one letter of Japanese.
    monkeypatch.setattr(fonts, "FALLBACKS", ("No Such Font", "STIXGeneral"))
    assert warnings_of(figures.save, labelled("の"), tmp_path / f"a{suffix}") == []


@pytest.mark.parametrize("name", ["a" * 300, "森" * 100, "a" * 250])
def test_a_name_that_no_file_can_have_is_refused_at_once(tmp_path, name):
    for staged, path in ((staged_file, f"{name}.csv"), (staged_folder, f"{name}/results")):
        with pytest.raises(OutputError, match="shorter name"), staged(tmp_path / path, False):
            pytest.fail("The work was begun.")
    assert not list(tmp_path.iterdir())
