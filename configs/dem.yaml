# A DEM from Datum 73 and Cascais heights to PT-TM06 and EVRF2007.
version: 1
input:
  path: ../data/dem_d73.tif
  crs: EPSG:27493+5780
  accuracy: {horizontal: 0.5, vertical: 0.3}
steps:
  - helmert: {to: EPSG:4258}
  - project: {to: EPSG:3763}
  - heights: {to: EPSG:5621}
output:
  path: out/dem.tif
metadata:
  profile: publisher.yaml
  title: Synthetic terrain model
  abstract: Synthetic heights in EVRF2007 on the PT-TM06 grid.
