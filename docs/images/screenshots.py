"""Follow the QGIS tutorial in a real QGIS, and photograph its panel, its layout and the report.

Run `python -m docs.images.screenshots` in the repository's root. It needs QGIS, Xvfb and Chromium.
"""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

from tests.qgis_plugin.programs import program, running_desktop
from tests.support import DATA

HERE = Path(__file__).parent


def in_qgis(home):
    """Leave the pictures in `home`, and return the path of the report."""
    data = shutil.copytree(DATA, home / "data")
    with running_desktop(home) as qgis:
        qgis("drop", path=data / "plants.csv")
        qgis("photograph", picture=home / "qgis-data.png")
        qgis("press", text="Import")
        qgis("add_layer", path=data / "elevation.tif", name="elevation", place=1)
        qgis("tick", widget="analyse.rasters", text="elevation")
        qgis("photograph", picture=home / "qgis-analyse.png")
        qgis("press", text="Analyse")
        record = json.loads((data / "plants_results" / "findings.json").read_text())
        topics = [finding["topic"] for finding in record["findings"]]
        qgis("click_finding", row=topics.index("barriers"))
        qgis("photograph", picture=home / "qgis-findings.png")
        qgis("print_layout", picture=home / "qgis-layout.png")
        qgis("turn_to", page="explore")
        qgis("press", text="Draw a polygon")
        qgis("draw", corners=[(3.595, 44.335), (3.655, 44.335), (3.655, 44.42), (3.605, 44.42)])
        qgis("press", text="Draw a line")
        qgis("draw", corners=[(3.569, 44.333), (3.578, 44.36), (3.575, 44.39), (3.59, 44.422)])
        qgis("photograph", picture=home / "qgis-explore.png")
    return data / "plants_results" / "report.html"


def in_browser(report, home):
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1100,1100"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"]
    flags += [f"--user-data-dir={home / 'browser'}", f"--screenshot={home / 'report.png'}"]
    subprocess.run([program("chromium"), *flags, report.as_uri()], check=True, capture_output=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        in_browser(in_qgis(folder), folder)
        for path in folder.glob("*.png"):
            image = Image.open(path).convert("RGB").quantize(256, dither=Image.Dither.NONE)
            image.save(HERE / path.name, optimize=True)
