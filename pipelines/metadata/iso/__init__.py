"""ISO 19139 records and INSPIRE's ElevationGridCoverage, written as the INSPIRE guidance asks."""

from .coverage import write_coverage
from .record import write_record

__all__ = ["write_coverage", "write_record"]
