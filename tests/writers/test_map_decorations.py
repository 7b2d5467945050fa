"""The graticule, the scale bar and the land are where the CRS puts them."""

import pytest
from matplotlib.figure import Figure
from pyproj import CRS, Transformer

from geogenvar.writers import figures


def mapped(crs, half):
    ax = Figure().add_subplot(xlim=(-half, half), ylim=(-half, half))
    figures.map_axes(ax, crs)
    assert ax.get_xlim() == ax.get_ylim() == (-half, half)
    return ax


def centred(lon, lat):
    return CRS(f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84")


@pytest.mark.parametrize(("lon", "lat", "half"), [(6, 45, 8e3), (180, -17, 4e5), (-100, 60, 3e6)])
def test_each_label_is_on_its_meridian_or_parallel(lon, lat, half):
    ax = mapped(centred(lon, lat), half)
    back = Transformer.from_crs(centred(lon, lat), 4326, always_xy=True)
    labels = [text for text in ax.texts if text.get_text()[-2:-1] == "°"]
    assert len(labels) >= 3
    for label in labels:
        number, side = label.get_text().split("°")
        error = back.transform(*label.xy)[side in "NS"] - float(number) * (-1) ** (side in "WS")
        assert abs((error + 180) % 360 - 180) < half / 1e8


def test_the_scale_bar_is_as_long_as_it_says_in_feet_too():
    ax = mapped(CRS(2227), 20_000)
    (bar,) = ax.artists
    assert bar.txt_label.get_text() == "2 km"
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(2000 / 0.3048, rel=1e-5)
    assert "EPSG:2227" in ax.texts[0].get_text()


@pytest.mark.parametrize(
    ("water", "land"), [((-86, 60), (-99, 56)), ((33, -1), (37, -1)), ((-179, 60), (179, 68))]
)
def test_hudson_bay_lake_victoria_and_the_bering_sea_are_water(water, land):
    crs = centred(*land)
    filled = [patch for patch in mapped(crs, 3e6).patches if patch.get_fill()]
    there = Transformer.from_crs(4326, crs, always_xy=True)
    layers = [
        sum(patch.get_path().contains_point(there.transform(*place)) for patch in filled)
        for place in (water, land)
    ]
    assert [count % 2 for count in layers] == [0, 1]  # Land, then lakes, then their islands.
