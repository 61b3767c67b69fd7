"""Surefoot from Python: logs or NumPy arrays in, arrays of estimates out."""

from surefoot.client import Client, Session
from surefoot.connection import Error
from surefoot.estimates import Estimates, Smoothed, Validity
from surefoot.local import local_server, replay, run, settings
from surefoot.measurements import (
    contacts, feet, foot_forces, gps, imu, joints, odometry, pose, scan, truth
)
from surefoot.stream import Stream
from surefoot.terrain import Terrain

__all__ = [
    "Client",
    "Error",
    "Estimates",
    "Session",
    "Smoothed",
    "Stream",
    "Terrain",
    "Validity",
    "contacts",
    "feet",
    "foot_forces",
    "gps",
    "imu",
    "joints",
    "local_server",
    "odometry",
    "pose",
    "replay",
    "run",
    "scan",
    "settings",
    "truth",
]
