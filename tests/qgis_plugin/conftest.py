"""One QGIS for all the tests here, with a throwaway profile."""

import pytest

from geogenvar.cli import build, installer
from tests.qgis_plugin.programs import environment_in, executable_in, running_qgis


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """Where QGIS keeps its profiles, of which the default one has the plugin."""
    folder = tmp_path_factory.mktemp("qgis")
    build()
    installer.install(folder / "profiles" / "default")
    return folder


@pytest.fixture(scope="session")
def environment(home):
    return environment_in(home)


@pytest.fixture(scope="session")
def executable(home):
    return executable_in(home)


@pytest.fixture(scope="session")
def qgis(home):
    """Call a function of inside.py, in QGIS, on a virtual screen."""
    with running_qgis(home) as call:
        yield call


@pytest.fixture(scope="session")
def run(qgis, executable):
    """Start the plugin, and run its algorithms. Only those that say `fails` may fail."""
    assert qgis("start_plugin")
    qgis("set_executable", path=executable)

    def algorithm(name, selected=(), cancel_at=None, fails=False, **parameters):
        answer = qgis(
            "run", name=name, parameters=parameters, selected=selected, cancel_at=cancel_at
        )
        assert ("error" in answer) == fails, answer
        assert "Traceback" not in str(answer), answer
        return answer

    return algorithm
