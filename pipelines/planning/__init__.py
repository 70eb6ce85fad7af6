"""From a pipeline to plans: which inputs, which CRS, which operations, which output."""
