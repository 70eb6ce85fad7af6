"""`melrica fit`: from a table of common points to a parameter file and its plot."""
