# Every layer of a GeoPackage. Z is converted, and so is the attribute that repeats it.
version: 1
input:
  path: ../data/survey_d73.gpkg
  crs: EPSG:27493+5780
  height_fields: [Elevation]
  accuracy: {horizontal: 0.1, vertical: 0.05}
steps:
  - helmert: {to: EPSG:4258}
  - project: {to: EPSG:3763}
  - heights: {to: EPSG:5621}
output:
  path: out/survey.gpkg
metadata:
  profile: publisher.yaml
  title: Levantamento sintético
  abstract: Pontos cotados e linhas de água sintéticos, em PT-TM06 e EVRF2007.
  language: por
  data_language: por
  theme: [el, hy]
  topic: [elevation, inlandWaters]
