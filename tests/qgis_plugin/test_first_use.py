"""From the zip to an answer, in a fresh profile with no geogenvar on the PATH."""

import io
import os
import socketserver
import threading
import zipfile
from base64 import b64encode
from pathlib import Path

import pytest

from geogenvar.cli.bundle import zipped
from tests.qgis_plugin.programs import running_qgis


@pytest.fixture
def fresh(cli, tmp_path):
    assert cli("qgis-plugin", "--zip", tmp_path / "plugin.zip").exit_code == 0
    with running_qgis(tmp_path) as qgis:
        assert qgis("start_plugin", archive=tmp_path / "plugin.zip")
        yield qgis


@pytest.fixture
def dead_proxy():
    """A proxy that hangs up: its port, and the requests that it was sent."""
    requests = []

    class HangUp(socketserver.BaseRequestHandler):
        def handle(self):
            requests.append(self.request.recv(65536))

    with socketserver.TCPServer(("127.0.0.1", 0), HangUp) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1], requests
        server.shutdown()


def test_cancel_and_then_no_connection_through_the_proxy_of_qgis(fresh, dead_proxy, tmp_path):
    port, requests = dead_proxy
    others = dict.fromkeys(name for name in os.environ if name.startswith("PIP_"))
    pip = {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": f"http://127.0.0.1:{port}/simple"}
    fresh("set_environment", **others | pip)
    proxy = {"proxyType": "HttpProxy", "proxyHost": "127.0.0.1", "proxyPort": port}
    fresh("set_proxy", proxyEnabled=True, proxyUser="me", proxyPassword="p@ss:/", **proxy)
    assert not (tmp_path / "profiles/default/geogenvar").exists()  # Not before it is asked to.
    first = fresh("press_install", picture=tmp_path / "cancelled.png", cancel_at="Preparing")
    assert first["offered"] and "Cancelled" in first["status"]
    second = fresh("press_install", picture=tmp_path / "offline.png")
    assert "Check your connection" in second["status"], second
    assert b64encode(b"me:p@ss:/") in requests[0] and "p%40ss" not in second["log"]
    assert not any(b"/simple/geogenvar" in request for request in requests)
    refused = fresh("run", name="info", parameters={"INPUT": __file__})
    assert "press Install" in refused["error"]

    requests.clear()
    fresh("lose_python", folder=tmp_path, channel=f"http://127.0.0.1:{port}/channel")
    third = fresh("press_install", picture=tmp_path / "no python.png")
    assert "Check your connection" in third["status"], third
    # Only a proxy is asked for a whole address.
    assert requests[0].startswith(b"GET http://127.0.0.1") and b"micromamba" in requests[0]


@pytest.mark.skipif(
    not os.environ.get("GEOGENVAR_TEST_INSTALL"), reason="it downloads; set GEOGENVAR_TEST_INSTALL"
)
def test_install_without_a_python_import_analyse_and_upgrade(fresh, reference, tmp_path):
    fresh("lose_python", folder=tmp_path)
    done = fresh("press_install", picture=tmp_path / "installed.png")
    assert done["offered"] and "is ready" in done["status"], done
    assert len(done["progress"]) > 3
    ours = tmp_path / "profiles/default/geogenvar"
    assert ours / "python" in (ours / "environment/bin/python").resolve().parents
    assert {path.name for path in ours.iterdir()} == {"python", "environment"}
    assert not (tmp_path / ".conda").exists()

    points = tmp_path / "chamois.gpkg"
    file = {"INPUT": reference("real/chamois/chamois.csv"), "CRS": "EPSG:27572", "OUTPUT": points}
    imported = fresh("use_dialog", name="import", parameters=file, picture=tmp_path / "import.png")
    assert "Individuals: 335" in imported["results"]["SUMMARY"]
    assert "--" not in imported["results"]["SUMMARY"]
    filled = {"INPUT": fresh("add_layer", source=points), "OUTPUT": tmp_path / "out"}
    filled |= {"RASTERS": [fresh("add_raster", source=reference("real/chamois/elevation.tif"))]}
    filled |= {"PERMUTATIONS": 99}
    answer = fresh("use_dialog", name="analyze", parameters=filled, picture=tmp_path / "whole.png")
    assert answer["loaded"]["Samples"]["colours"] == [["#ffffff"]] * 335
    assert answer["loaded"]["Local differentiation"]["renderer"] == "singlebandpseudocolor"
    report = Path(answer["results"]["REPORT"]).read_text(encoding="utf-8")
    assert "isolation by distance.</b>" in report and "give “Ploidy”" in report
    project = fresh("open_project", path=answer["results"]["PROJECT"], picture=tmp_path / "map.png")
    assert all(layer["valid"] for layer in project["layers"])

    (wheel,) = tmp_path.glob("profiles/default/python/plugins/*/*.whl")
    with zipfile.ZipFile(io.BytesIO(wheel.read_bytes())) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    wheel.write_bytes(zipped(files | {"geogenvar/newer.py": b""}))
    assert "was upgraded" in fresh("run", name="info", parameters={"INPUT": points})["error"]
    assert "is ready" in fresh("press_install", picture=tmp_path / "upgraded.png")["status"]
    assert list(tmp_path.glob("profiles/default/geogenvar/**/geogenvar/newer.py"))
