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
    turned: Floats = vectors + q[3] * twice + np.cross(q[:3], twice)
    return turned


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
    if not change.heading_only:
        table.velocity[rows] = _turned(q, table.velocity[rows])
    if isinstance(table, Estimates):
        of_angles = _turned(q, np.eye(3)).T
        of_lengths = np.eye(3) if change.heading_only else of_angles
        of_poses = np.block([[of_lengths, np.zeros((3, 3))], [np.zeros((3, 3)), of_angles]])
        for matrices, rotation in ((table.velocity_covariance, of_lengths),
                                   (table.pose_covariance, of_poses),
                                   (table.base_covariance, of_poses)):
            matrices[rows] = rotation @ matrices[rows] @ rotation.T


def _share_uncertainty(estimates: Estimates, aligned: int, carried: int, moved: int) -> None:
    """The first `carried` rows are placed no better than row `aligned` is; `moved` have moved."""
    for position, covariance in ((estimates.position, estimates.pose_covariance),
                                 (estimates.base_position, estimates.base_covariance)):
        heading_variance = covariance[aligned, 5, 5]
        covariance[:carried, 5, 5] += heading_variance
        lever = np.cross([0, 0, 1], position[:moved] - position[aligned])
        covariance[:moved, :3, :3] += (covariance[aligned, :3, :3] +
                                       heading_variance * np.einsum("ni,nj->nij", lever, lever))


def carry_over(changes: Sequence[FrameChange], estimates: Estimates) -> None:
    """Into the first final frame, or else the last. A later change moves nothing before it."""
    aligned = next((row for row, each in enumerate(estimates.messages) if _is_final(each)), None)
    if aligned is not None:
        changes = changes[:int(estimates.frame[aligned])]
    last_move = max((i for i, each in enumerate(changes) if not each.heading_only), default=-1)
    carried = int(np.sum(estimates.frame < len(changes)))
    moved = int(np.sum(estimates.frame.astype(np.int64) <= last_move))
    for frame, change in enumerate(changes):
        _apply(change, frame, estimates)
        _apply(change, frame, estimates.smoothed)
    if aligned is not None:
        _share_uncertainty(estimates, aligned, carried, moved)
