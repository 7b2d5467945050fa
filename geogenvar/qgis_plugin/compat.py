"""The constants that moved to the class `Qgis` in QGIS 3.36."""

from qgis import core

if core.Qgis.QGIS_VERSION_INT >= 33600:
    POINTS = core.Qgis.ProcessingSourceType.VectorPoint
    POLYGONS = core.Qgis.ProcessingSourceType.VectorPolygon
    LINES = core.Qgis.ProcessingSourceType.VectorLine
    SHAPES = core.Qgis.ProcessingSourceType.VectorAnyGeometry
    FILES = core.Qgis.ProcessingSourceType.File
    TABLE = core.Qgis.ProcessingSourceType.Vector
    RASTERS = core.Qgis.ProcessingSourceType.Raster
    INTEGER = core.Qgis.ProcessingNumberParameterType.Integer
    DOUBLE = core.Qgis.ProcessingNumberParameterType.Double
    ADVANCED = core.Qgis.ProcessingParameterFlag.Advanced
    UNCHECKED = core.Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    WKT2 = core.Qgis.CrsWktVariant.Preferred
    _SHAPE = core.Qgis.GeometryType
    DIMENSIONS = [_SHAPE.Point, _SHAPE.Line, _SHAPE.Polygon]
else:
    POINTS = core.QgsProcessing.TypeVectorPoint
    POLYGONS = core.QgsProcessing.TypeVectorPolygon
    LINES = core.QgsProcessing.TypeVectorLine
    SHAPES = core.QgsProcessing.TypeVectorAnyGeometry
    FILES = core.QgsProcessing.TypeFile
    TABLE = core.QgsProcessing.TypeVector
    RASTERS = core.QgsProcessing.TypeRaster
    INTEGER = core.QgsProcessingParameterNumber.Integer
    DOUBLE = core.QgsProcessingParameterNumber.Double
    ADVANCED = core.QgsProcessingParameterDefinition.FlagAdvanced
    UNCHECKED = core.QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
    WKT2 = core.QgsCoordinateReferenceSystem.WKT_PREFERRED
    _SHAPE = core.QgsWkbTypes
    DIMENSIONS = [_SHAPE.PointGeometry, _SHAPE.LineGeometry, _SHAPE.PolygonGeometry]

FIELDS = "Strings" if hasattr(core.QgsProcessingAlgorithm, "parameterAsStrings") else "Fields"
