"""The process that answers the QGIS panel."""
