"""The window whose one button installs the program."""

from __future__ import annotations

import queue
import threading
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from qgis import core
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkRequest

from .child import Failure
from .environment import OFFLINE, Cancelled, Environment

_ASKING = (
    "<p>The analyses run in a program of their own, which comes with this plugin. It needs "
    "libraries such as NumPy and SciPy.</p><p><b>Install</b> downloads those from the Python "
    "Package Index. If QGIS's own Python does not suit, it also downloads micromamba and Python "
    "from conda-forge. That is a few hundred MB, which take about 1 GB in this folder:</p>"
    "<p><code>{}</code></p><p>QGIS's own packages are not changed. To uninstall the program, "
    "delete that folder.</p>"
)
_STATES = {
    "missing": "",
    "outdated": "The plugin was upgraded. Press Install to upgrade its program.",
    "ready": "The program is installed. Install again only to repair it.",
}


def profile() -> Path:
    """The folder of the running profile."""
    return Path(core.QgsApplication.qgisSettingsDirPath())


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy, as pip takes it. Without one, pip follows the system's, as QGIS does."""
    network = core.QgsNetworkAccessManager.instance()
    proxy = network.fallbackProxy()
    if not proxy.hostName():
        return {}
    scheme = "socks5" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    user = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
    port = f":{proxy.port()}" if proxy.port() else ""
    address = f"{scheme}://{user if proxy.user() else ''}{proxy.hostName()}{port}"
    direct = ",".join(urlsplit(url).hostname or url for url in network.noProxyList() if url)
    values = {"http_proxy": address, "https_proxy": address, "no_proxy": direct}
    return {spelt: value for name, value in values.items() for spelt in (name, name.upper())}


class SetupDialog(QtWidgets.QDialog):
    """It asks first, shows progress, and can be cancelled and used again."""

    ended = pyqtSignal()

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Install geogenvar")
        self._environment = Environment(profile())
        self._events: queue.Queue[tuple[str, Any]] = queue.Queue()
        self._stop = core.QgsFeedback()
        self._worker: threading.Thread | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._show_events)

        asking = QtWidgets.QLabel(_ASKING.format(escape(str(self._environment.folder.parent))))
        self.status = QtWidgets.QLabel(_STATES[self._environment.state()])
        self.progress, self.log = QtWidgets.QProgressBar(), QtWidgets.QPlainTextEdit()
        self.log.setReadOnly(True)
        self.install_button = QtWidgets.QPushButton("Install")
        self.close_button = QtWidgets.QPushButton("Close")
        self.install_button.clicked.connect(self._start)
        self.close_button.clicked.connect(self.reject)
        layout, buttons = QtWidgets.QVBoxLayout(self), QtWidgets.QHBoxLayout()
        for label in (asking, self.status):
            label.setWordWrap(True)
        for widget in (asking, self.progress, self.status, self.log):
            layout.addWidget(widget)
        buttons.addStretch()
        buttons.addWidget(self.install_button)
        buttons.addWidget(self.close_button)
        layout.addLayout(buttons)
        self.resize(620, 460)

    def reject(self) -> None:
        """Cancel an installation that is running, and otherwise close."""
        if self._worker is None:
            super().reject()
        self._stop.cancel()

    def stop(self) -> None:
        """Cancel, and wait until pip has ended."""
        self._stop.cancel()
        if self._worker is not None:
            self._worker.join()

    def _start(self) -> None:
        self._stop = core.QgsFeedback()
        self.log.clear()
        self.install_button.setEnabled(False)
        self.close_button.setText("Cancel")
        self._worker = threading.Thread(target=self._work, args=(proxy_variables(),), daemon=True)
        self._worker.start()
        self._timer.start(100)

    def _work(self, variables: dict[str, str]) -> None:
        """On a thread of its own, so it touches no widget."""
        put, ending = self._events.put, ""
        try:
            self._environment.install(
                variables,
                self._download,
                lambda *step: put(("step", step)),
                lambda line: put(("line", line)),
                self._stop.isCanceled,
            )
        except Cancelled:
            ending = "Cancelled. Press Install to start again."
        except (Failure, OSError) as error:
            ending = str(error)
        finally:
            put(("end", ending))

    def _download(self, address: str) -> bytes:
        """Through QGIS's own network, so with its proxy and its certificates."""
        request = core.QgsBlockingNetworkRequest()
        fault = request.get(QNetworkRequest(QUrl(address)), True, self._stop)
        if self._stop.isCanceled():
            raise Cancelled
        if fault != core.QgsBlockingNetworkRequest.ErrorCode.NoError:
            self._events.put(("line", f"{address}: {request.errorMessage()}"))
            raise Failure(OFFLINE)
        return bytes(request.reply().content())

    def _show_events(self) -> None:
        while not self._events.empty():
            kind, value = self._events.get()
            if kind == "step":
                self.status.setText(value[0])
                self.progress.setValue(value[1])
            elif kind == "line":
                self.log.appendPlainText(value)
                if value.startswith("Collecting") and self.progress.value() < 70:
                    self.progress.setValue(self.progress.value() + 1)
            else:
                self._end(value)

    def _end(self, fault: str) -> None:
        self._timer.stop()
        self._worker = None
        self.install_button.setEnabled(True)
        self.close_button.setText("Close")
        self.ended.emit()
        if fault:
            self.status.setText(f"<b>{escape(fault)}</b>")
            self.progress.reset()
