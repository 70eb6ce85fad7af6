"""The steps of a pipeline file. A new one is one file, and one line here."""

from .grid import Grid
from .gridshift import Gridshift
from .heights import Heights
from .helmert import Helmert
from .normal_heights import NormalHeights
from .project import Project
from .step import Step

STEPS: dict[str, type[Step]] = {step.name: step for step in (Helmert, Gridshift, Project, Heights, NormalHeights, Grid)}
