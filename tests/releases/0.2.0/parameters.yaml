# Helmert parameters from `melrica fit`, for `helmert: {parameters: FILE}`.
# tx, ty and tz are in metres, rx, ry and rz in arc seconds, s in ppm, and residuals in metres.
version: 1
name: Datum 73 to ETRS89, fitted to marks.csv
source: EPSG:27493
target: EPSG:3763
tx: -234.665256
ty: 108.175192
tz: 23.942073
rx: 0.81305541
ry: -0.19588289
rz: 0.83178599
s: -6.3670589
convention: position_vector
accuracy: {horizontal: 0.01994}
area: [-7.66, 40.27, -7.57, 40.34]
fit:
  points: marks.csv
  sha256: 8afa476fe3e861ac55b5c44f71d142e3df05ae913802d604a10ef09e046802c7
  parameters: 7
  heights: unused
  points_used: 8
  degrees_of_freedom: 12
  sigma0: 0.01231
  standard_errors: {tx: 402.9, ty: 614.4, tz: 472.3, rx: 13.1, ry: 19.9, rz: 15.25, s: 15.75}
  rms: {horizontal: 0.01507}
  leave_one_out_rms: {horizontal: 0.01994}
  outliers: []
  residuals:
  - {id: '1', east: -0.0002, north: -0.0222, used: true}
  - {id: '2', east: -0.0077, north: -0.0134, used: true}
  - {id: '3', east: -0.0055, north: 0.0028, used: true}
  - {id: '4', east: -0.0056, north: -0.0013, used: true}
  - {id: '5', east: 0.0001, north: 0.0081, used: true}
  - {id: '6', east: -0.0014, north: 0.0062, used: true}
  - {id: '7', east: 0.0103, north: 0.0259, used: true}
  - {id: '8', east: 0.01, north: -0.006, used: true}
