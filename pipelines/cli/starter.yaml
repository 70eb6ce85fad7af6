version: 1
input:
  path: synthetic_dem.tif         # a file, a folder or a glob, relative to this file
  crs: EPSG:27493+5780            # Datum 73, with Cascais heights
  accuracy: {horizontal: 0.5, vertical: 0.3}   # the source's own RMSE, in metres
steps:
  - helmert: {to: EPSG:4258}      # ETRS89; `gridshift` is better, and needs DGT's grid
  - project: {to: EPSG:3763}      # PT-TM06
  - heights: {to: EPSG:5621}      # EVRF2007
output:
  path: out/{stem}.tif            # the extension picks the format
metadata:                         # for the INSPIRE record: put your own in place of these
  title: Synthetic terrain model
  abstract: Synthetic heights, in EVRF2007 on the PT-TM06 grid.
  organisation: Example Mapping Agency
  email: geodata@example.org
  namespace: https://data.example.org/id/
  language: eng                   # or por
  theme: el
  topic: elevation
  access: noLimitations
  licence: CC BY 4.0
  acquired: {start: 2026-01-01, end: 2026-01-01}
