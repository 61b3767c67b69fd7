"""Builds the Python client's wheel, installs it without protoc, and runs it with no server.

The argument is the folder of the programs.
"""

import importlib
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np

BIN = Path(sys.argv.pop(1)).resolve()
ROOT = Path(__file__).resolve().parents[2]


def surefoot(*arguments):
    subprocess.run([BIN / "surefoot", *arguments], check=True, capture_output=True)


def setUpModule():
    global folder, log, sf
    folder = Path(unittest.enterModuleContext(tempfile.TemporaryDirectory()))
    for part in ("client/python", "proto"):
        shutil.copytree(ROOT / part, folder / part)
    pip = [sys.executable, "-m", "pip", "-q"]
    subprocess.run([*pip, "wheel", "--no-index", "--no-deps", "--no-build-isolation", "--wheel-dir",
                    folder, folder / "client/python"], check=True,
                   env={**os.environ, "SUREFOOT_BIN": str(BIN)})
    subprocess.run([*pip, "install", "--no-index", "--no-deps", "--target", folder / "site",
                    *folder.glob("*.whl")], check=True, env={**os.environ, "PATH": ""})
    sys.path.insert(0, str(folder / "site"))
    sf = importlib.import_module("surefoot")
    log = folder / "walk"
    surefoot("simulate", "outdoor", "--seconds", "20", "--without", "lidar", "--out", log)


def table(name):
    values = np.loadtxt(log / name, delimiter=",", skiprows=1)
    columns = (log / name).read_text().split("\n")[0].split(",")[1:]
    return np.round(values[:, 0] * 1e9).astype(np.int64), values[:, 1:], columns


class Local(unittest.TestCase):
    def test_the_example_walks(self):
        result = subprocess.run([sys.executable, ROOT / "client/python/example.py"], text=True,
                                capture_output=True, env={"PYTHONPATH": str(folder / "site")})
        self.assertRegex(result.stdout, r"^walked (3\.9[7-9]|4\.0[0-3]) m of 4.00, at a height of "
                         r"0\.80 m", result.stderr)

    def test_a_log_gives_what_the_command_line_gives_and_can_be_sliced(self):
        surefoot("replay", log, "--set", "output.rate=100", "--out", folder / "cli.tum",
                 "--states", folder / "states.csv")
        estimates = sf.replay(log, set={"output.rate": 100})
        self.assertEqual(list(estimates.earth_aligned[[0, -1]]), [False, True])
        estimates.save_tum(folder / "python.tum")
        np.testing.assert_allclose(np.loadtxt(folder / "python.tum"),
                                   np.loadtxt(folder / "cli.tum"), atol=1e-5)

        np.testing.assert_allclose(
            np.sqrt(estimates.pose_covariance[:, 0, 0]),
            np.genfromtxt(folder / "states.csv", delimiter=",", names=True)["std_x"], rtol=0.01)

        trusted = estimates[estimates.trusted]
        self.assertTrue(0 < len(trusted) < len(estimates) and trusted.valid.tilt.all())
        np.testing.assert_array_equal(estimates[10:20:2].position, estimates.position[10:20:2])

    def test_arrays_take_the_same_yaml_and_sliced_joints_keep_their_names(self):
        t, imu, _ = table("imu.csv")
        joint_t, values, columns = table("joints.csv")
        names = [name.removesuffix(".position") for name in columns if name.endswith(".position")]
        joints = sf.joints(joint_t, names, *(
            values[:, [columns.index(name + kind) for name in names]]
            for kind in (".position", ".velocity", ".effort")))
        groups = [sf.imu(t, imu[:, :3], imu[:, 3:]), joints,
                  sf.contacts(*table("contacts.csv")[:2])]

        start = sf.run(*(each[:2000] for each in groups), config=log / "surefoot.yaml")
        whole = sf.replay(log, without=["gps"])
        np.testing.assert_allclose(start.position[:1990], whole.position[:1990], atol=1e-6)

        robot = {"robot.urdf": log / "robot.urdf", "robot.imu_link": "imu_link",
                 "robot.feet": table("contacts.csv")[2]}
        later = sf.run(*(each[500:2000] for each in groups), set=robot)
        np.testing.assert_allclose(later.body_velocity[-1], start.body_velocity[-1], atol=0.05)
        self.assertTrue(later.trusted[-1])

    def test_bad_input_is_named(self):
        with self.assertRaisesRegex(sf.Error, "estimator.windw"):
            sf.replay(log, set={"estimator.windw": 3})
        with self.assertRaisesRegex(sf.Error, "nowhere"):
            sf.replay(folder / "nowhere")


if __name__ == "__main__":
    unittest.main()
