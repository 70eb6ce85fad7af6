version: 1
input: {path: points.csv, crs: EPSG:27493+5780}
steps:
  - helmert: {to: EPSG:4258}
  - heights: {to: EPSG:5621}
output:
  path: written/features.gml
  report: false
  feature_types: [pillars.toml]
  features:
    - {type: SpotElevation, properties: {propertyValue: {geometry: z}, spotElevationType: generic}}
    - {type: Pillar, properties: {order: first}}
metadata: {profile: publisher.yaml, title: Synthetic points, abstract: Synthetic heights.}
