"""Formatted text whose pictures fit its width."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage, QTextDocument


class PageView(QtWidgets.QTextBrowser):
    """It shows local files only, and follows no link by itself."""

    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)

    def show_html(self, html: str) -> None:
        self.setHtml(html)
        self.fit_pictures()

    def blocks(self) -> Iterator[Any]:
        """The paragraphs and headings."""
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def fit_pictures(self) -> None:
        document, ratio = self.document(), self.devicePixelRatioF()
        width = int((self.width() - 36) * ratio)  # Leaving room for a scroll bar.
        for style in document.allFormats():
            address = document.baseUrl().resolved(QUrl(style.toImageFormat().name()))
            picture = QImage(address.toLocalFile()) if style.isImageFormat() else QImage()
            if not picture.isNull():
                if picture.width() > width > 0:
                    picture = picture.scaledToWidth(
                        width, Qt.TransformationMode.SmoothTransformation
                    )
                picture.setDevicePixelRatio(ratio)
                document.addResource(QTextDocument.ResourceType.ImageResource, address, picture)
        document.markContentsDirty(0, document.characterCount())

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.fit_pictures()
