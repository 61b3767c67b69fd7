"""A client of surefoot-server: NumPy arrays in, estimates out."""

from surefoot.client import Client, Session
from surefoot.connection import Error
from surefoot.estimates import Estimates, Smoothed, Validity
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
    "odometry",
    "pose",
    "scan",
    "truth",
]
