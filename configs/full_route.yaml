# A synthetic DEM in Cascais heights, to normal heights, to EVRF2007 on PT-TM06.
# This lifts the 1000 m limit of the published offset, and the lineage marks it as not official.
version: 1
input:
  path: ../data/dem_d73.tif
  crs: EPSG:27493+5780
steps:
  - helmert: {to: EPSG:4258}
  - project: {to: EPSG:3763}
  - normal_heights:
      stations: {path: ../data/stations_synthetic.csv, crs: EPSG:4274+5780}
  - heights: {to: EPSG:5621}
output:
  path: out/dem_evrf2007_normal.tif
