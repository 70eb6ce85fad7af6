version: 1
input: {path: points.csv, crs: EPSG:27493+5780}
steps:
  - helmert: {to: EPSG:4258}
  - heights: {to: EPSG:5621, operation: town-heights}
output: {path: written/own_catalogue.csv, report: false}
