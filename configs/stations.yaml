# Normal heights of 28 stations in the southern United States, from their own gravity.
# The file has no header: its columns are id, latitude, longitude (0 to 360), H and g.
version: 1
input:
  path: ../data/colorado_stations.dat
  crs: EPSG:4269
steps:
  - normal_heights: {method: rigorous}
output:
  path: out/colorado_normal_heights.csv
