# Synthetic stations and a synthetic DEM to a raster of normal height, separation and standard error.
version: 1
input:
  path: ../data/stations_synthetic.csv
  crs: EPSG:4274+5780
  columns: {x: lon, y: lat, z: H, gravity: g}
steps:
  - grid:
      crs: EPSG:27493
      resolution: 100
      dem: {path: ../data/dem_d73.tif, crs: EPSG:27493+5780}
output:
  path: out/normal_heights.nc       # or .tif
