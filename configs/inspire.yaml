# The same DEM as an INSPIRE elevation grid: the TIFF profile and its GML, on the zoned ETRS89 grid.
version: 1
input:
  path: ../data/dem_d73.tif
  crs: EPSG:27493+5780
  accuracy: {horizontal: 0.5, vertical: 0.3}
steps:
  - helmert: {to: EPSG:4258}
  - heights: {to: EPSG:5621}
output:
  path: out/dem_inspire.tif
  profile: inspire
  level: 13   # one arc second
metadata:
  profile: publisher.yaml
  strict: true
  title: Synthetic terrain model for INSPIRE
  abstract: Synthetic heights in EVRF2007 on the zoned ETRS89 grid.
  surface_type: DTM
  acquired: {start: 2026-01-01, end: 2026-01-01}
