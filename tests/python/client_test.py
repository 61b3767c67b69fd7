"""Installs the Python client, and runs it against the real server.

The argument is the folder of the programs.
"""

import importlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import unittest
from pathlib import Path

import numpy as np

BIN = Path(sys.argv.pop(1))
ROOT = Path(__file__).resolve().parents[2]
TOKEN = "0123456789abcdef"


def setUpModule():
    global folder, sf
    folder = Path(unittest.enterModuleContext(tempfile.TemporaryDirectory()))
    for part in ("client/python", "proto"):
        shutil.copytree(ROOT / part, folder / part)
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-deps",
                    "--no-build-isolation", "--target", folder / "site", folder / "client/python"],
                   check=True)
    sys.path.insert(0, str(folder / "site"))
    sf = importlib.import_module("surefoot")


def table(path):
    values = np.loadtxt(path, delimiter=",", skiprows=1)
    names = path.read_text().split("\n")[0].split(",")[1:]
    return np.round(values[:, 0] * 1e9).astype(np.int64), values[:, 1:], names


def at_rest(first, count):
    stamps = np.arange(first, first + count) * 1_000_000
    return sf.imu(stamps, np.zeros((count, 3)), np.tile([0, 0, 9.80665], (count, 1)))


class Client(unittest.TestCase):
    def start(self, *flags, address="127.0.0.1:0"):
        self.server = self.enterContext(subprocess.Popen(
            [BIN / "surefoot-server", "--listen", address, *flags], stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL, text=True))
        self.addCleanup(self.server.kill)
        return self.server.stdout.readline().split()[-1]

    def connect(self, address, **options):
        return self.enterContext(sf.Client(address, **options))

    def test_the_example_of_each_release_runs(self):
        address = self.start()
        for example in ROOT.glob("tests/released/*/*.py"):
            result = subprocess.run(
                [sys.executable, example, address], text=True, capture_output=True,
                env={**os.environ, "PYTHONPATH": str(folder / "site")})
            self.assertRegex(result.stdout, r"^height -?0.000 m after 500 estimates", result.stderr)

    def test_poses_and_a_second_lidars_scans_reach_their_sensors(self):
        session = self.connect(self.start()).create_session({"lidars": [{"name": "rear"}]})
        estimates = session.run(
            at_rest(0, 300),
            sf.pose(200_000_000, [5, 6, 1], [0, 0, 1, 0], position_std=0.002),
            sf.scan(100_000_000, np.random.default_rng(1).normal(0, 3, (2000, 3)), sensor="rear"),
        )
        self.assertEqual([estimates.placed[0], estimates.placed[-1]], [False, True])
        np.testing.assert_allclose(estimates.position[-1], [5, 6, 1], atol=0.01)
        summary = session.describe().summary
        self.assertEqual([(each.name, each.used) for each in summary.lidars], [("rear", 1)])
        self.assertEqual(summary.lidar.used, 0)

    def test_the_manuals_control_loop_gets_the_height_the_feet_and_the_terrain(self):
        config = {"robot": {"feet": ["left", "right"]}, "terrain": {"enabled": True},
                  "output": {"newest_only": True}}
        session = self.connect(self.start()).create_session(config, live=True)
        stream = self.enterContext(session.stream())
        feet = [[0, 0.1, -0.8], [0, -0.1, -0.8]]
        for ms in range(1000):
            stream.send(sf.feet(ms * 1_000_000, feet), sf.contacts(ms * 1_000_000, [1, 1]),
                        at_rest(ms, 1))
        stream.flush()
        estimates = sf.Estimates([stream.latest])
        np.testing.assert_allclose(estimates.height, [0.8], atol=1e-3)
        np.testing.assert_allclose(estimates.ground_normal, [[0, 0, 1]], atol=1e-3)
        np.testing.assert_allclose(estimates.foot_positions, [feet], atol=1e-6)
        self.assertEqual(stream.terrain.height.shape, (80, 80))
        x, y = np.meshgrid([-0.02, 0.02], [0.08, 0.12])
        self.assertAlmostEqual(np.nanmean(stream.terrain.height_at(x, y)), -0.8, 2)
        self.assertTrue(np.isnan(stream.terrain.height_at([1, 9, np.nan], [0, 0, 0])).all())

    def test_a_robot_is_placed_flushed_and_downloaded(self):
        state = tempfile.mkdtemp(dir=folder)
        session = self.connect(self.start("--state-dir", state)).create_session({}, live=True)
        stream = self.enterContext(session.stream())
        self.assertIsNone(stream.age)
        stream.send(at_rest(0, 100), sf.odometry(50_000_000, [0, 0, 1], [0, 0, 0, 1], np.eye(6)))
        stream.flush()
        self.assertEqual(stream.latest.stamp_ns, 99_000_000)
        self.assertEqual(session.describe().summary.odometry.used, 1)
        session.reset()
        session.set_pose([1, 2], heading=np.pi)
        stream.send(at_rest(100, 10))
        stream.flush()
        time.sleep(0.05)
        self.assertGreater(stream.age, 0.05)
        estimates = sf.Estimates([stream.latest])
        np.testing.assert_allclose(estimates.base_position, [[1, 2, 0]], atol=1e-3)
        np.testing.assert_allclose(estimates.base_odom_position, [[0, 0, 0]], atol=1e-3)
        session.delete()
        session.download(folder / "download")
        self.assertEqual(os.listdir(folder / "download"), ["00000001.mcap"])
        session.erase()
        self.assertEqual(os.listdir(Path(state) / "recordings/default"), [])

    def test_a_live_stream_outlasts_a_restart_a_slow_callback_and_a_full_buffer(self):
        address = self.start()
        session = self.connect(address).create_session({}, live=True)
        release, seen = threading.Event(), []
        self.addCleanup(release.set)
        stream = session.stream(lambda r: (release.wait(), seen.extend(r.estimates)), 1_000_000)
        stream.send_and_wait(at_rest(0, 5000))
        while stream.latest is None or stream.latest.stamp_ns < 4999_000_000:
            time.sleep(0.01)
        release.set()
        stream.flush()
        self.assertEqual(len(seen), 2000)

        self.server.kill()
        self.server.wait()
        for first in range(5000, 15000, 100):
            stream.send(sf.scan(first * 1_000_000, np.ones((10_000, 3))))
            self.assertTrue(stream.send(at_rest(first, 100)))
        self.assertGreater(stream.dropped, 80)
        self.start(address=address)
        self.assertEqual(stream.finish().imu.used, 10_000)

    def test_a_watch_resumes_and_a_frozen_server_is_given_up_on(self):
        flags = ("--state-dir", tempfile.mkdtemp(dir=folder))
        address = self.start(*flags)
        session = self.connect(address, patience_s=4).create_session({})
        stream = self.enterContext(session.stream())
        stream.send(at_rest(0, 1))
        stream.flush()
        watch = session.watch(0)
        self.assertEqual(next(watch).stamp_ns, 0)
        self.server.kill()
        self.server.wait()
        self.start(*flags, address=address)
        stream.send(at_rest(1, 1))
        self.assertIn(1_000_000, (estimate.stamp_ns for estimate in watch))
        stream.flush()
        self.server.send_signal(signal.SIGSTOP)
        os.waitpid(self.server.pid, os.WUNTRACED)
        with self.assertRaisesRegex(sf.Error, "stopped answering"):
            stream.finish()

    def test_run_returns_the_smoothed_states(self):
        client = self.connect(self.start())
        for kind in ("lagged", "whole_log"):
            config = {"estimator": {"type": "smoother", "smoothed": kind}}
            with client.create_session(config) as session:
                smoothed = session.run(at_rest(0, 500)).smoothed
            self.assertGreater(len(smoothed), 10)
            self.assertEqual(smoothed.position.shape, (len(smoothed), 3))
            self.assertEqual(smoothed.stamp_ns[-1], 499_000_000)

    def test_map_calls_wait_for_a_restart_and_give_up_on_a_frozen_server(self):
        room = (ROOT / "tests/fixtures/1-room.sfmap").read_bytes()
        address = self.start()
        client, hasty = self.connect(address, patience_s=600), self.connect(address, patience_s=1)
        client.list_maps()
        self.server.kill()
        self.server.wait()
        restart = threading.Timer(0.5, self.start, kwargs={"address": address})
        restart.start()
        client.upload_map("site", room)
        restart.join()
        self.assertEqual(hasty.download_map("site"), room)
        self.server.send_signal(signal.SIGSTOP)
        os.waitpid(self.server.pid, os.WUNTRACED)
        with self.assertRaisesRegex(sf.Error, "stopped answering"):
            hasty.download_map("site")

    def test_arrays_give_what_the_command_line_gives(self):
        log = folder / "walk"
        for command in (["simulate", "indoor", "--seconds", "6", "--without", "lidar"],
                        ["replay", log, "--estimator", "smoother", "--states",
                         folder / "states.csv", "--summary", folder / "summary.json"]):
            out = log if command[0] == "simulate" else log / "out.tum"
            subprocess.run([BIN / "surefoot", *command, "--out", out], check=True,
                           capture_output=True)
        t, imu, _ = table(log / "imu.csv")
        joint_t, joints, columns = table(log / "joints.csv")
        names = [name.removesuffix(".position") for name in columns if name.endswith(".position")]
        position, velocity, effort = (
            joints[:, [columns.index(name + kind) for name in names]]
            for kind in (".position", ".velocity", ".effort"))
        contact_t, contact, feet = table(log / "contacts.csv")
        poses = np.loadtxt(log / "ground_truth.tum")
        truth = sf.truth(np.round(poses[:, 0] * 1e9).astype(int), poses[:, 1:4], poses[:, 4:])
        robot = {"urdf": (log / "robot.urdf").read_text(), "imu_link": "imu_link", "feet": feet}

        client = self.connect(self.start())
        with client.create_session({"robot": robot, "estimator": {"type": "smoother"}}) as session:
            estimates = session.run(sf.imu(t, imu[:, :3], imu[:, 3:]), truth,
                                    sf.contacts(contact_t, contact),
                                    sf.joints(joint_t, names, position, velocity, effort))
            scores = session.scores("yaw")
            self.assertEqual([e.stamp_ns for e in session.watch()], [t[-1]])
        self.assertEqual(client.list_sessions(), [])
        np.testing.assert_array_equal(estimates.stamp_ns, t)
        np.testing.assert_allclose(estimates.position, np.loadtxt(out)[:, 1:4], atol=1e-6)
        np.testing.assert_array_equal(estimates.contact[1:], contact[1:])
        self.assertEqual(estimates.pose_covariance.shape, (3000, 6, 6))
        _, states, columns = table(folder / "states.csv")
        np.testing.assert_allclose(estimates.foot_positions[:, 0], states[:, -12:-9], atol=1e-4)
        self.assertEqual(columns[-15:-11], ["normal_x", "normal_y", "normal_z", "FL_foot.x"])
        states, columns = states[:, :-15], columns[:-15]
        self.assertEqual(",".join(columns[-12:]), "trusted,valid_tilt,valid_velocity,valid_odom,"
                         "valid_world,body_vx,body_vy,body_vz,wx,wy,wz,height")
        np.testing.assert_array_equal(estimates.valid.tilt, states[:, -11])
        self.assertEqual((estimates.valid.tilt[0], estimates.valid.tilt[-1]), (False, True))
        np.testing.assert_allclose(estimates.height, states[:, -1], atol=1e-5)
        self.assertAlmostEqual(estimates.height[500], 0.3, delta=0.05)
        summary = json.loads((folder / "summary.json").read_text())
        self.assertAlmostEqual(summary["trusted_share"], states[:, -12].mean())
        self.assertCountEqual([event["code"] for event in summary["events"]],
                              [event.code for event in estimates.events])
        self.assertIn("estimate.tilt_unknown", [event.code for event in estimates.events])
        estimated = sf.truth(t, estimates.position, estimates.orientation)
        uploaded = client.score(estimated, truth, "yaw")
        self.assertAlmostEqual(uploaded.ate.rmse, scores.ate.rmse, 9)
        self.assertTrue(0 < scores.ate.rmse < 0.03)

    def test_scans_fixes_and_forces_arrive(self):
        client = self.connect(self.start())
        config = {"robot": {"feet": ("a",)}, "gps": {"position": np.zeros(3)}}
        walls = np.random.default_rng(1).normal(size=(5000, 3))
        walls *= 4 / np.abs(walls).max(axis=1, keepdims=True)
        with client.create_session(config) as session:
            session.run(at_rest(0, 500), sf.scan(100_000_000, walls, np.zeros(5000)),
                        sf.gps(200_000_000, [46, 9, 400], [1, 1, 2]),
                        sf.foot_forces(300_000_000, [50]), sf.feet(300_000_000, [[0, 0, -1]]))
            summary = session.describe().summary
        self.assertEqual((summary.lidar.used, summary.gps.used, summary.legs.used), (1, 1, 1))

    def test_it_resumes_after_kills_and_its_buffer_is_bounded(self):
        flags = ("--state-dir", folder / "state")
        address = self.start(*flags)
        stamps = []
        session = self.connect(address).create_session({})
        stream = self.enterContext(session.stream(
            lambda response: stamps.extend(e.stamp_ns for e in response.estimates), 1_000_000))
        for i in range(5):
            stream.send_and_wait(at_rest(2000 * i, 2000))
            time.sleep(0.07 * i)
            self.server.kill()
            self.server.wait()
            self.start(*flags, address=address)
        self.assertFalse(stream.send(sf.scan(0, np.ones((100_000, 3)))))
        self.assertTrue(stream.send(at_rest(10_000, 1)))
        self.assertEqual(stream.finish().imu.used, 10_001)
        self.assertEqual(stamps, [i * 1_000_000 for i in range(10_001)])
        self.assertEqual((stream.dropped, stream.latest.stamp_ns), (1, stamps[-1]))

    def test_input_that_yields_no_output_is_answered(self):
        session = self.connect(self.start()).create_session({})
        scans = [sf.scan(i, np.zeros((300_000, 3))) for i in range(3)]
        self.assertEqual(len(session.run(*scans, at_rest(1, 10))), 10)

    def test_tls_and_tokens(self):
        (folder / "tokens").write_text("fleet " + TOKEN)
        subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes",
                        "-subj", "/CN=a", "-addext", "subjectAltName=IP:127.0.0.1",
                        "-keyout", folder / "key",
                        "-out", folder / "crt"], check=True, capture_output=True)
        flags = ("--tokens", folder / "tokens", "--tls-cert", folder / "crt",
                 "--tls-key", folder / "key", "--state-dir", folder / "tls-state")
        address = self.start(*flags)
        roots = (folder / "crt").read_bytes()
        client = self.connect(address, token=TOKEN, root_certificates=roots, patience_s=9)
        with client.create_session({}).stream() as stream:
            self.server.kill()
            self.server.wait()
            time.sleep(0.3)
            self.start(*flags, address=address)
            stream.send_and_wait(at_rest(0, 10))
            self.assertEqual(stream.finish().imu.used, 10)
        for code, options in (("UNAUTHENTICATED", {"root_certificates": roots}),
                              ("UNAVAILABLE", {"token": TOKEN})):
            with self.assertRaises(sf.Error) as caught:
                self.connect(address, **options).list_sessions()
            self.assertEqual(caught.exception.code, code)

    def test_maps_are_kept_and_a_session_searches_one(self):
        client = self.connect(self.start())
        room = (ROOT / "tests/fixtures/1-room.sfmap").read_bytes()
        client.upload_map("site", room)
        self.assertEqual([(m.name, m.bytes) for m in client.list_maps()], [("site", len(room))])
        self.assertEqual(client.download_map("site"), room)
        session = client.create_session({"map": {"name": "site"}})
        client.create_session({}).set_map("site")
        client.delete_map("site")
        with self.assertRaisesRegex(sf.Error, "there is no map"):
            session.set_map("site")
        self.assertIn("never found in the map", " ".join(session.run(at_rest(0, 100)).warnings))
        with self.assertRaisesRegex(sf.Error, "has made no map"):
            session.save_map("other")
        with self.assertRaisesRegex(sf.Error, "damaged"):
            client.upload_map("site", room[:-1])
        with self.assertRaisesRegex(sf.Error, "there is no map"):
            client.download_map("site")

    def test_bad_input_is_named(self):
        client = self.connect(self.start())
        with self.assertRaisesRegex(ValueError, "stamp_ns: .* From seconds"):
            sf.imu(1.5, [0, 0, 0], [0, 0, 9.8])
        with self.assertRaisesRegex(ValueError, r"angular_velocity: its shape is \(3, 2\)"):
            sf.imu([1, 2], np.zeros((3, 2)), np.zeros((2, 3)))
        with self.assertRaisesRegex(ValueError, "imu_lnk"):
            client.create_session({"robot": {"imu_lnk": "a"}})
        with self.assertRaisesRegex(sf.Error, "estimator.window: 101 is out of range"):
            client.create_session({"estimator": {"window": 101}})
        with self.assertRaisesRegex(sf.Error, "contacts: 2 values came for the 0 feet"):
            client.create_session({}).run(sf.contacts(0, [1, 1]))
        with self.assertRaises(ZeroDivisionError):
            client.create_session({}).stream(lambda response: 1 / 0).finish()


if __name__ == "__main__":
    unittest.main()
