"""`OUT.report.html`: one self-contained page, drawn from the lineage and the run's previews."""

from .page import write_batch_report, write_report

__all__ = ["write_batch_report", "write_report"]
