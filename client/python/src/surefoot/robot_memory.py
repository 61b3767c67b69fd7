"""What a stream remembers of its robot."""

import math
import time
from collections import deque
from collections.abc import Iterable

from surefoot.v1.estimate_pb2 import Estimate
from surefoot.v1.measurements_pb2 import Measurement
from surefoot.v1.service_pb2 import Revival


class RobotMemory:
    """When its samples were sent, its joints' names, and its newest estimate. Not thread safe."""

    def __init__(self) -> None:
        self.latest: Estimate | None = None
        self._latest_sent = 0.0
        self._unanswered: deque[tuple[int, float]] = deque(maxlen=65536)
        self._names: list[str] = []

    def note(self, measurements: Iterable[Measurement]) -> None:
        now = time.monotonic()
        for measurement in measurements:
            if measurement.HasField("imu"):
                self._unanswered.append((measurement.stamp_ns, now))
            elif measurement.joints.names:
                self._names = list(measurement.joints.names)

    def set_latest(self, estimate: Estimate) -> None:
        self.latest = estimate
        # Without an IMU, an estimate is as old as its arrival.
        self._latest_sent = time.monotonic()
        for count, (stamp_ns, sent) in enumerate(self._unanswered):
            if stamp_ns == estimate.stamp_ns:
                self._latest_sent = sent
                for _ in range(count + 1):
                    self._unanswered.popleft()
                break

    def age(self) -> float | None:
        return None if self.latest is None else time.monotonic() - self._latest_sent

    def describe(self, revival: Revival) -> None:
        revival.joint_names.extend(self._names)
        if self.latest is None:
            return
        pose, covariance = revival.pose, self.latest.pose_covariance
        pose.pose.CopyFrom(self.latest.world)
        pose.odom.CopyFrom(self.latest.odom)
        if self.latest.HasField("floor"):
            pose.floor.CopyFrom(self.latest.floor)
        pose.of_imu = True
        pose.position_std = math.sqrt(min(max(0.0, *covariance[0:15:7]), 1e6))
        pose.heading_std = math.sqrt(min(max(0.0, covariance[35]), 1e6))
