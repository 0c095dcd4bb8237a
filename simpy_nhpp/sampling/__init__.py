"""From a rate to arrival times."""

from ._blocks import Block, blocks
from ._plan import Plan
from ._sample import sample, sample_paths
from ._space import Box, Disc, sample_points

__all__ = ["Block", "Box", "Disc", "Plan", "blocks", "sample", "sample_paths", "sample_points"]
