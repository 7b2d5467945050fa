"""The QGIS plugin: a panel and Processing algorithms, which run `geogenvar` in a child process.

`geogenvar qgis-plugin` copies this folder into QGIS, where it runs under QGIS's own Python, 3.7 or
later. So it imports nothing else from geogenvar, whose GDAL and PROJ would clash with QGIS's.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .provider import Plugin

    return Plugin(iface)
