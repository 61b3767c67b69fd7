"""Estimates as arrays."""

import copy
import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surefoot.terrain import Terrain
from surefoot.v1 import estimate_pb2, geometry_pb2

Floats: TypeAlias = NDArray[np.float64]
_Table = TypeVar("_Table")


def _vectors(vectors: Iterable[geometry_pb2.Vector3]) -> Floats:
    return np.array([(v.x, v.y, v.z) for v in vectors], dtype=np.float64).reshape(-1, 3)


def _quaternions(poses: Iterable[geometry_pb2.Pose]) -> Floats:
    rows = [(p.orientation.x, p.orientation.y, p.orientation.z, p.orientation.w) for p in poses]
    return np.array(rows, dtype=np.float64).reshape(-1, 4)


def _matrices(matrices: Iterable[Sequence[float]], size: int) -> Floats:
    return np.array([list(m) for m in matrices], dtype=np.float64).reshape(-1, size, size)


def _with_rows(table: _Table, rows: NDArray[np.intp]) -> _Table:
    """A copy in which each array has only those rows."""
    part = copy.copy(table)
    for name, value in vars(table).items():
        if isinstance(value, np.ndarray):
            setattr(part, name, value[rows])
    return part


def _save_tum(
    path: str | os.PathLike[str], stamp_ns: NDArray[np.int64], position: Floats, orientation: Floats
) -> None:
    with open(path, "w", encoding="ascii") as file:
        for stamp, pose in zip(stamp_ns.tolist(), np.hstack([position, orientation])):
            # A float would lose the nanoseconds.
            seconds = f"{'-' if stamp < 0 else ''}{abs(stamp) // 10**9}.{abs(stamp) % 10**9:09d}"
            print(seconds, *(f"{value:.9f}" for value in pose), file=file)


class Smoothed:
    """A row for each state that estimator.smoothed asks for, as later measurements improved it.

    Each is in the world frame that its `frame` counts, as the estimates are.
    """

    def __init__(self, messages: Sequence[estimate_pb2.SmoothedState]) -> None:
        self.messages = messages
        self.stamp_ns: NDArray[np.int64] = np.array([m.stamp_ns for m in messages], np.int64)
        self.position = _vectors(m.world.position for m in messages)
        self.orientation = _quaternions(m.world for m in messages)
        self.velocity = _vectors(m.velocity for m in messages)
        self.frame: NDArray[np.uint32] = np.array([m.frame for m in messages], np.uint32)

    def __len__(self) -> int:
        return len(self.messages)

    def save_tum(self, path: str | os.PathLike[str]) -> None:
        _save_tum(path, self.stamp_ns, self.position, self.orientation)


class Validity:
    """For each estimate, which of its parts may be relied on."""

    def __init__(self, messages: Sequence[estimate_pb2.Validity]) -> None:
        self.tilt: NDArray[np.bool_] = np.array([m.tilt for m in messages], bool)
        self.velocity: NDArray[np.bool_] = np.array([m.velocity for m in messages], bool)
        self.odom: NDArray[np.bool_] = np.array([m.odom for m in messages], bool)
        self.world: NDArray[np.bool_] = np.array([m.world for m in messages], bool)


class Estimates:
    """A row for each estimate, as it was known at its time. estimate.proto explains the fields.

    Orientations are x, y, z, w. From Session.run, each row is in the world frame that its `frame`
    counts; `replay` and `run` carry the first ones over, as the command line does.
    """

    def __init__(
        self,
        messages: Sequence[estimate_pb2.Estimate],
        warnings: Sequence[str] = (),
        smoothed: Sequence[estimate_pb2.SmoothedState] = (),
        terrain: Terrain | None = None,
    ) -> None:
        self.messages = messages
        self.warnings = list(warnings)
        self.smoothed = Smoothed(smoothed)
        # The last, with terrain.enabled.
        self.terrain = terrain
        self.stamp_ns: NDArray[np.int64] = np.array([m.stamp_ns for m in messages], np.int64)
        self.position = _vectors(m.world.position for m in messages)
        self.orientation = _quaternions(m.world for m in messages)
        self.odom_position = _vectors(m.odom.position for m in messages)
        self.odom_orientation = _quaternions(m.odom for m in messages)
        self.velocity = _vectors(m.velocity for m in messages)
        self.body_velocity = _vectors(m.body_velocity for m in messages)
        self.gyro_bias = _vectors(m.gyro_bias for m in messages)
        self.accelerometer_bias = _vectors(m.accelerometer_bias for m in messages)
        self.pose_covariance = _matrices((m.pose_covariance for m in messages), 6)
        self.velocity_covariance = _matrices((m.velocity_covariance for m in messages), 3)
        self.odom_covariance = _matrices((m.odom_covariance for m in messages), 6)
        self.base_position = _vectors(m.base.world.position for m in messages)
        self.base_orientation = _quaternions(m.base.world for m in messages)
        self.base_odom_position = _vectors(m.base.odom.position for m in messages)
        self.base_odom_orientation = _quaternions(m.base.odom for m in messages)
        self.base_velocity = _vectors(m.base.linear_velocity for m in messages)
        self.base_angular_velocity = _vectors(m.base.angular_velocity for m in messages)
        self.base_covariance = _matrices((m.base.world_covariance for m in messages), 6)
        self.base_odom_covariance = _matrices((m.base.odom_covariance for m in messages), 6)
        self.base_twist_covariance = _matrices((m.base.twist_covariance for m in messages), 6)
        self.trusted: NDArray[np.bool_] = np.array([m.trusted for m in messages], bool)
        self.valid = Validity([m.valid for m in messages])
        # Each event once, as the last estimate that has it reports it.
        self.events = list({(e.code, e.start): e for m in messages for e in m.events}.values())
        self.height: Floats = np.array([m.ground.height for m in messages], np.float64)
        self.ground_normal = _vectors(m.ground.normal for m in messages)
        # By estimate, foot and axis.
        self.foot_positions = _vectors(foot for m in messages for foot in m.foot_positions).reshape(
            len(messages), len(messages[0].foot_positions) if messages else 0, 3)
        self.earth_aligned: NDArray[np.bool_] = np.array([m.earth_aligned for m in messages], bool)
        self.placed: NDArray[np.bool_] = np.array([m.placed for m in messages], bool)
        self.frame: NDArray[np.uint32] = np.array([m.frame for m in messages], np.uint32)
        feet: NDArray[Any] = np.array([list(m.feet) for m in messages], np.int8)
        self.contact: NDArray[np.bool_] = feet != estimate_pb2.FOOT_STATE_SWING
        self.slipping: NDArray[np.bool_] = feet == estimate_pb2.FOOT_STATE_SLIPPING

    def __len__(self) -> int:
        return len(self.messages)

    def __getitem__(self, rows: slice | ArrayLike) -> "Estimates":
        """Some of the rows, by a slice, a mask or indices. All that is no row stays whole."""
        chosen: NDArray[np.intp] = np.atleast_1d(
            np.arange(len(self))[rows if isinstance(rows, slice) else np.asarray(rows)])
        part = _with_rows(self, chosen)
        part.valid = _with_rows(self.valid, chosen)
        part.messages = [self.messages[row] for row in chosen.tolist()]
        return part

    def save_tum(self, path: str | os.PathLike[str]) -> None:
        """Writes the IMU's pose in `world` as `surefoot replay --out` does, for evo or `eval`."""
        _save_tum(path, self.stamp_ns, self.position, self.orientation)
