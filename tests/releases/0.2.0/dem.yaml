version: 1
input: {path: dem.tif, crs: EPSG:27493+5780, accuracy: {horizontal: 0.5, vertical: 0.3}}
steps:
  - helmert: {to: EPSG:4258}
  - project: {to: EPSG:3763}
  - heights: {to: EPSG:5621}
output: {path: written/dem.tif, compress: deflate, report: false}
metadata: {profile: publisher.yaml, title: Synthetic plane, abstract: Synthetic heights.}
