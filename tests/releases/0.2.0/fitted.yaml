version: 1
input: {path: points.csv, crs: EPSG:27493+5780}
steps:
  - helmert: {to: EPSG:4258, parameters: parameters.yaml}
  - project: {to: EPSG:3763}
output: {path: written/fitted.csv, report: false}
