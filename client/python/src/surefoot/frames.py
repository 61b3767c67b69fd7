"""Carrying the first rows of a run into the world frame that GPS, poses or a map then gave it."""

from collections.abc import Sequence

import numpy as np

from surefoot.estimates import Estimates, Floats, Smoothed
from surefoot.v1.estimate_pb2 import Estimate, FrameChange, MapHealth


def _is_final(estimate: Estimate) -> bool:
    state = estimate.health.map.state
    in_a_map = state > MapHealth.MAPPING
    return estimate.placed or (state == MapHealth.LOCALIZED if in_a_map else estimate.earth_aligned)


def _turned(q: Floats, vectors: Floats) -> Floats:
    twice = 2 * np.cross(q[:3], vectors)
    return vectors + q[3] * twice + np.cross(q[:3], twice)


def _composed(q: Floats, others: Floats) -> Floats:
    axes, ws = others[:, :3], others[:, 3:]
    return np.hstack([q[3] * axes + ws * q[:3] + np.cross(q[:3], axes),
                      q[3] * ws - axes @ q[:3, np.newaxis]])


def _apply(change: FrameChange, frame: int, table: Estimates | Smoothed) -> None:
    """Moves the rows that are in `frame` into the next."""
    rows = table.frame == frame
    turn, place = change.new_from_old.orientation, change.new_from_old.position
    q, shift = np.array([turn.x, turn.y, turn.z, turn.w]), np.array([place.x, place.y, place.z])
    poses = [(table.position, table.orientation)]
    if isinstance(table, Estimates):
        poses.append((table.base_position, table.base_orientation))
    for position, orientation in poses:
        orientation[rows] = _composed(q, orientation[rows])
        if not change.heading_only:
            position[rows] = _turned(q, position[rows]) + shift
    table.frame[rows] += 1
    if change.heading_only:
        return
    table.velocity[rows] = _turned(q, table.velocity[rows])
    if isinstance(table, Estimates):
        for matrices in (table.velocity_covariance, table.pose_covariance, table.base_covariance):
            rotation = np.kron(np.eye(matrices.shape[1] // 3), _turned(q, np.eye(3)).T)
            matrices[rows] = rotation @ matrices[rows] @ rotation.T


def carry_over(changes: Sequence[FrameChange], estimates: Estimates) -> None:
    """A later change of the frame moves nothing that came before it."""
    final = next((each.frame for each in estimates.messages if _is_final(each)), 0)
    for frame, change in enumerate(changes[:final]):
        _apply(change, frame, estimates)
        _apply(change, frame, estimates.smoothed)
