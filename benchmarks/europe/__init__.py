"""Every European projected and vertical CRS, taken towards ETRS89 and EVRF2007 and held against PROJ."""
