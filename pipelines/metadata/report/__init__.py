"""`OUT.report.html`: one self-contained page, drawn from the lineage and the run's previews."""
