"""The ground around the robot."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surefoot.v1 import estimate_pb2


class Terrain:
    """An elevation map along the axes of `odom`. A cell that is not known has NaN.

    `height[row, column]` is z at `x[column]`, `y[row]`, and `deviation` its standard deviation.
    """

    def __init__(self, message: estimate_pb2.Terrain) -> None:
        side = message.cells_per_side
        self.stamp_ns = message.stamp_ns
        self.resolution = message.resolution
        self.x: NDArray[np.float64] = message.x + message.resolution * np.arange(side, dtype=float)
        self.y: NDArray[np.float64] = message.y + message.resolution * np.arange(side, dtype=float)
        self.height = np.array(message.height, np.float32).reshape(side, side)
        self.deviation = np.array(message.deviation, np.float32).reshape(side, side)

    def height_at(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.float32]:
        """At any number of places in `odom`, as a policy's height scan. NaN outside the grid."""
        column = np.rint((np.asarray(x) - self.x[0]) / self.resolution)
        row = np.rint((np.asarray(y) - self.y[0]) / self.resolution)
        inside = (column >= 0) & (column < len(self.x)) & (row >= 0) & (row < len(self.y))
        cells = tuple(np.where(inside, index, 0).astype(int) for index in (row, column))
        heights: NDArray[np.float32] = np.where(inside, self.height[cells], np.float32(np.nan))
        return heights
