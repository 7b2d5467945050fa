"""The window that shows the manual, which comes with the plugin."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from .page_view import PageView

FOLDER = Path(__file__).parent.parent / "manual"


class Manual(PageView):
    """The manual's own Markdown pages, with their pictures and links."""

    def __init__(self, parent: Any) -> None:
        super().__init__()
        self.setParent(parent, Qt.WindowType.Window)
        self.setWindowTitle("geogenvar manual")
        self.resize(860, 700)
        self.page = FOLDER / "index.md"
        self.anchorClicked.connect(self._follow)

    def open(self, address: str) -> None:
        """Show a page, as "qgis.md" or "qgis.md#data"."""
        self.page = FOLDER / "index.md"
        self._follow(QUrl(address))
        self.raise_()

    def _follow(self, link: Any) -> None:
        if link.scheme():
            if link.scheme() in ("http", "https"):
                QDesktopServices.openUrl(link)
            return
        page = self.page.parent / link.path() if link.path() else self.page
        self.show()
        if page.suffix != ".md" or not page.is_file():
            self.setMarkdown("That page is only in the full manual. [Go back](#)")
            return
        self.page = page
        self.document().setBaseUrl(QUrl.fromLocalFile(str(page.resolve())))
        self.setMarkdown(page.read_text(encoding="utf-8"))
        self.fit_pictures()
        for block in self.blocks():
            slug = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and slug == link.fragment():
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.document().size()  # Lays out the rest, so that the bar can reach it.
                self.verticalScrollBar().setValue(int(top))
