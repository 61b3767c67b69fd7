"""Measurements from arrays. measurements.proto says what the values mean.

Stamps are integer nanoseconds. Each function takes one stamp with one sample, or N stamps with N
rows, and returns a list.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surefoot.v1 import geometry_pb2 as geometry
from surefoot.v1 import measurements_pb2 as wire

Measurements: TypeAlias = list[wire.Measurement]


def _stamps(stamp_ns: ArrayLike) -> list[int]:
    stamps = np.asarray(stamp_ns)
    if stamps.size > 0 and (stamps.dtype.kind not in "iu" or stamps.ndim > 1):
        raise ValueError(
            "stamp_ns: it is not one integer or a row of them. "
            "From seconds, give np.round(t * 1e9).astype(np.int64)."
        )
    return [int(stamp) for stamp in stamps.ravel()]


def _rows(name: str, values: ArrayLike, count: int, *shape: int) -> list[Any]:
    """`count` rows of `shape`, where -1 is any length."""
    array: NDArray[np.float64] = np.asarray(values, dtype=np.float64)
    if count == 1 and array.ndim == len(shape):
        array = array[np.newaxis]
    wanted = (count, *shape)
    if array.ndim != len(wanted) or any(w not in (-1, n) for w, n in zip(wanted, array.shape)):
        text = str(wanted).replace("-1", "feet")
        raise ValueError(f"{name}: its shape is {np.shape(values)}. Give {text}, a row a stamp.")
    return list(array.tolist())


def _vector(xyz: Sequence[float]) -> geometry.Vector3:
    return geometry.Vector3(x=xyz[0], y=xyz[1], z=xyz[2])


def imu(
    stamp_ns: ArrayLike, angular_velocity: ArrayLike, linear_acceleration: ArrayLike
) -> Measurements:
    stamps = _stamps(stamp_ns)
    rates = _rows("angular_velocity", angular_velocity, len(stamps), 3)
    forces = _rows("linear_acceleration", linear_acceleration, len(stamps), 3)
    return [
        wire.Measurement(
            stamp_ns=stamp,
            imu=wire.Imu(angular_velocity=_vector(rate), linear_acceleration=_vector(force)),
        )
        for stamp, rate, force in zip(stamps, rates, forces)
    ]


def joints(
    stamp_ns: ArrayLike,
    names: Sequence[str],
    position: ArrayLike,
    velocity: ArrayLike | None = None,
    effort: ArrayLike | None = None,
) -> Measurements:
    stamps = _stamps(stamp_ns)
    # Each has the names, so that any part of the list can be sent.
    result = [wire.Measurement(stamp_ns=stamp, joints=wire.Joints(names=names)) for stamp in stamps]
    for field, values in (("position", position), ("velocity", velocity), ("effort", effort)):
        if values is not None:
            for measurement, row in zip(result, _rows(field, values, len(stamps), len(names))):
                getattr(measurement.joints, field).extend(row)
    return result


def feet(stamp_ns: ArrayLike, positions: ArrayLike) -> Measurements:
    """In the IMU frame. NaN is a foot that was not measured."""
    stamps = _stamps(stamp_ns)
    result = [wire.Measurement(stamp_ns=stamp) for stamp in stamps]
    for measurement, row in zip(result, _rows("positions", positions, len(stamps), -1, 3)):
        for xyz in row:
            measurement.feet.feet.add(position=None if np.isnan(sum(xyz)) else _vector(xyz))
    return result


def contacts(stamp_ns: ArrayLike, contact: ArrayLike) -> Measurements:
    stamps = _stamps(stamp_ns)
    return [
        wire.Measurement(stamp_ns=stamp, contacts=wire.Contacts(contact=[f > 0.5 for f in row]))
        for stamp, row in zip(stamps, _rows("contact", contact, len(stamps), -1))
    ]


def foot_forces(stamp_ns: ArrayLike, force: ArrayLike) -> Measurements:
    stamps = _stamps(stamp_ns)
    return [
        wire.Measurement(stamp_ns=stamp, foot_forces=wire.FootForces(force=row))
        for stamp, row in zip(stamps, _rows("force", force, len(stamps), -1))
    ]


def gps(stamp_ns: ArrayLike, position: ArrayLike, std_enu: ArrayLike) -> Measurements:
    """A position is latitude and longitude in degrees, and altitude."""
    stamps = _stamps(stamp_ns)
    places = [
        geometry.Geodetic(latitude_deg=row[0], longitude_deg=row[1], altitude=row[2])
        for row in _rows("position", position, len(stamps), 3)
    ]
    return [
        wire.Measurement(stamp_ns=stamp, gps=wire.GpsFix(position=place, std_enu=_vector(std)))
        for stamp, place, std in zip(stamps, places, _rows("std_enu", std_enu, len(stamps), 3))
    ]


def scan(
    stamp_ns: int, points: ArrayLike, times: ArrayLike | None = None, sensor: str = ""
) -> Measurements:
    """One scan of N x 3 points in the LiDAR's frame, with their seconds after the stamp.

    `sensor` is the name of one of `lidars` in the settings.
    """
    values: NDArray[np.float32] = np.asarray(points, dtype="<f4")
    if values.ndim != 2 or values.shape[1] != 3:
        raise ValueError(f"points: its shape is {values.shape}. Give (N, 3): x, y and z alone.")
    if times is not None:
        if np.shape(times) != (len(values),):
            raise ValueError(f"times: its shape is {np.shape(times)}. Give one for each point.")
        values = np.column_stack([values, np.asarray(times, dtype="<f4")])
    message = wire.Scan(points=values.tobytes(), has_time=times is not None, sensor=sensor)
    return [wire.Measurement(stamp_ns=_stamps(stamp_ns)[0], scan=message)]


def truth(
    stamp_ns: ArrayLike, position: ArrayLike, orientation: ArrayLike | None = None
) -> Measurements:
    """Poses for scoring alone. An orientation is x, y, z, w."""
    stamps = _stamps(stamp_ns)
    result = [
        wire.Measurement(stamp_ns=stamp, truth=geometry.Pose(position=_vector(xyz)))
        for stamp, xyz in zip(stamps, _rows("position", position, len(stamps), 3))
    ]
    if orientation is not None:
        for measurement, row in zip(result, _rows("orientation", orientation, len(stamps), 4)):
            q = measurement.truth.orientation
            q.x, q.y, q.z, q.w = row
    return result


def odometry(
    stamp_ns: ArrayLike,
    position: ArrayLike,
    orientation: ArrayLike,
    covariance: ArrayLike | None = None,
    resets: int = 0,
) -> Measurements:
    """Another program's poses. An orientation is x, y, z, w, and a covariance 6 x 6."""
    result = [
        wire.Measurement(
            stamp_ns=each.stamp_ns, odometry=wire.Odometry(pose=each.truth, resets=resets)
        )
        for each in truth(stamp_ns, position, orientation)
    ]
    if covariance is not None:
        for measurement, rows in zip(result, _rows("covariance", covariance, len(result), 6, 6)):
            measurement.odometry.covariance.extend(value for row in rows for value in row)
    return result


def pose(
    stamp_ns: ArrayLike,
    position: ArrayLike,
    orientation: ArrayLike | None = None,
    position_std: float = 0,
    rotation_std: float = 0,
) -> Measurements:
    """Absolute poses in `world`, or positions alone. An orientation is x, y, z, w."""
    return [
        wire.Measurement(
            stamp_ns=each.stamp_ns,
            pose=wire.AbsolutePose(
                pose=each.truth, position_std=position_std, rotation_std=rotation_std
            ),
        )
        for each in truth(stamp_ns, position, orientation)
    ]


def in_order(groups: Sequence[Measurements]) -> Measurements:
    """By stamp, with the IMU last, so that the estimate at a stamp has all else of that stamp."""
    every = [measurement for group in groups for measurement in group]
    return sorted(every, key=lambda each: (each.stamp_ns, each.HasField("imu")))
