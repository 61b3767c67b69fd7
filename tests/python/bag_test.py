"""Reads `replay --out FILE.mcap` with rosbags, which has an MCAP reader and ROS types of its own.

The argument is the folder of the programs.
"""

import importlib.util
import subprocess
import sys
import tempfile
import unittest
from collections import defaultdict
from pathlib import Path

if not importlib.util.find_spec("rosbags"):
    print("Skipped: rosbags is not installed. Debian 12 lacks it, and conda-forge has it.")
    sys.exit(77)

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

BIN = Path(sys.argv.pop(1))


def surefoot(*arguments):
    subprocess.run([BIN / "surefoot", *arguments], check=True, capture_output=True)


class Bag(unittest.TestCase):
    def test_its_messages_are_humbles_and_hold_the_path(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        log = folder / "walk"
        surefoot("simulate", "indoor", "--seconds", "6", "--out", log)
        for name in ("out.mcap", "out.tum"):
            surefoot("replay", log, "--frame", "base", "--set", "terrain.enabled=true",
                     "--out", folder / name)

        humble = get_typestore(Stores.ROS2_HUMBLE)
        topics = defaultdict(list)
        with AnyReader([folder / "out.mcap"]) as bag:
            for connection, _, data in bag.messages():
                kind = connection.msgtype
                topics[connection.topic].append(bag.deserialize(data, kind))
                self.assertEqual(bytes(humble.serialize_cdr(topics[connection.topic][-1], kind)),
                                 bytes(data))
            for connection in bag.connections:
                self.assertEqual(connection.msgcount, len(topics[connection.topic]))
                self.assertEqual(bag.typestore.hash_rihs01(connection.msgtype),
                                 humble.hash_rihs01(connection.msgtype))

        self.assertCountEqual(topics, ["/surefoot/odom", "/surefoot/pose", "/tf", "/diagnostics",
                                       "/surefoot/cloud", "/surefoot/terrain"])
        self.assertGreater(len(topics["/surefoot/cloud"]), 50)
        path = np.array([[each.pose.position.x, each.pose.position.y]
                         for each in topics["/surefoot/pose"]])
        self.assertGreater(len(path), 2900)
        rows = np.loadtxt(folder / "out.tum")
        np.testing.assert_allclose(path, rows[-len(path):, 1:3], atol=1e-5)


if __name__ == "__main__":
    unittest.main()
