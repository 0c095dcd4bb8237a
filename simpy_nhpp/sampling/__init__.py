"""From a rate to arrival times."""

from ._blocks import Block
from ._random_request import expected_in_a_path
from ._sample import path_in_blocks, sample, sample_paths
from ._space import Box, Disc, sample_points

__all__ = ["Block", "Box", "Disc", "expected_in_a_path", "path_in_blocks", "sample", "sample_paths", "sample_points"]
