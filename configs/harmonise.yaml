# An old survey as INSPIRE elevation data: new CRS, new heights and INSPIRE's data model, in one GML file.
version: 1
input:
  path: ../data/survey_d73.gpkg
  crs: EPSG:27493+5780
  accuracy: {horizontal: 0.1, vertical: 0.05}
steps:
  - helmert: {to: EPSG:4258}
  - heights: {to: EPSG:5621}
output:
  path: out/elevation.gml
  profile: inspire
  features:
    - layer: spot_heights
      type: SpotElevation
      properties:
        propertyValue: {geometry: z}
        spotElevationType: generic
        beginLifespanVersion: 2026-01-01
    # These lines are written in 2D, with a warning: INSPIRE lists no 3D CRS with EVRF2007 heights.
    - layer: streams
      type: BreakLine
      properties: {breakLineType: bottomOfSlope, manMadeBreak: false}
metadata:
  profile: publisher.yaml
  strict: true
  title: Synthetic spot heights and break lines
  abstract: A synthetic survey in ETRS89 and EVRF2007, in INSPIRE's data model for elevation.
