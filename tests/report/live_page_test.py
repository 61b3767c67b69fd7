"""Follows robots on the live page, in Chromium."""

import os
import resource
import signal
import subprocess
import time
import unittest
import urllib.request

from browser import BIN, NASTY, SCREENSHOTS, BrowserTest, give_a_foot_a_nasty_name, surefoot

TOKEN = "0123456789abcdef"


class LivePage(BrowserTest):
    # A server that is away causes an entry.
    expected_console_sources = ("network",)

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.log, cls.short = cls.folder / "walk", cls.folder / "short"
        surefoot("simulate", "indoor", "--seconds", "40", "--out", cls.log)
        surefoot("simulate", "indoor", "--seconds", "4", "--without", "lidar", "--out", cls.short)
        if not SCREENSHOTS:
            give_a_foot_a_nasty_name(cls.log)
        (cls.folder / "tokens").write_text("lab " + TOKEN)

    def start(self, program, *arguments, **options):
        process = self.enterContext(subprocess.Popen(
            [BIN / program, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            text=True, env={**os.environ, "SUREFOOT_TOKEN": TOKEN}, **options))
        self.addCleanup(process.kill)
        return process

    def serve(self, address="127.0.0.1:0", **options):
        self.server = self.start("surefoot-server", "--tokens", self.folder / "tokens", "--listen",
                                 address, "--state-dir", self.folder / self.id(), **options)
        self.address = self.server.stdout.readline().split()[-1]

    def view(self):
        viewer = self.start("surefoot", "sessions", "view", "--server", self.address)
        self.url = viewer.stdout.readline().strip()
        self.browser.get(self.url)
        self.see("The server has no sessions.")

    def walk(self, log, *flags):
        return self.start("surefoot", "replay", log, "--server", self.address, *flags)

    def see(self, words):
        self.wait_for(lambda: words in self.text())

    def enter(self):
        self.see("The estimate is trusted")
        self.js("document.querySelector('td a').click()")
        self.wait_for(lambda: min(self.coloured(".live figure") or [0]) > 300)

    def test_it_is_never_green_over_a_dead_robot(self):
        self.serve()
        self.view()
        robot = self.walk(self.log, "--live")
        self.enter()
        self.see("FL_foot" if SCREENSHOTS else NASTY)
        self.assertEqual(self.js("return document.querySelector(':not(figcaption) > b')"), None)

        self.server.kill()
        self.see("The server cannot be reached.")
        self.assertEqual(self.level(), "bad")
        self.serve(self.address)
        self.wait_for(lambda: self.level() == "good")
        robot.kill()
        self.see("Nothing has come from the robot")
        self.picture("silent")

        self.server.kill()
        self.see("The server cannot be reached.")
        self.serve(self.address)
        self.see("Stored, and not running.")
        time.sleep(1)
        self.browser.get(self.url)
        self.see("Stored, and not running.")
        self.assertEqual(self.level(), "idle")
        self.assertEqual([each for each in self.requests() if not each.startswith(self.url)], [])

    def test_a_killed_replay_goes_red_and_a_busy_server_shows_its_age(self):
        self.serve()
        self.view()
        robot = self.walk(self.log, "--realtime", "--without", "lidar")
        self.see("The estimate is trusted")
        self.js("""window.link = document.querySelector('td a');
            link.focus();
            getSelection().selectAllChildren(link)""")
        other = self.walk(self.short, "--live")
        self.see("Sessions: 2")
        other.wait()
        self.assertTrue(self.js(
            "return document.activeElement === link && String(getSelection()) === link.innerText"))

        self.js("link.click()")
        self.see("Heading")
        # As if it had been following an earlier session of this id, whose path went elsewhere.
        self.js("""follower.panel.instance = 'earlier';
            window.earlier = follower.panel.parts.scene""")
        self.wait_for(lambda: self.js("""const {scene} = follower.panel.parts;
            return scene !== earlier && scene.path.length > 0"""))
        self.server.send_signal(signal.SIGSTOP)
        self.see("The server is busy. This is how it was 3 s ago.")
        self.assertIn("Heading", self.text())
        self.server.send_signal(signal.SIGCONT)
        self.wait_for(lambda: self.level() == "good")
        robot.kill()
        self.see("Nothing has come from the robot")
        self.assertEqual(self.level(), "bad")

    def test_a_walk_that_ends_says_so_and_a_failed_recording_shows(self):
        self.serve(restore_signals=False, preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_FSIZE, (100_000, 100_000)))
        self.view()
        robot = self.walk(self.short, "--live")
        self.wait_for(lambda: self.js("return document.querySelector('td a')"))
        self.js("document.querySelector('td a').click()")
        self.wait_for(lambda: "record" in self.text(".verdict") and "Heading" in self.text())
        self.assertNotEqual(self.level(), "good")
        robot.wait()
        self.see("The walk has ended.")

    def test_it_draws_and_names_the_map_and_the_terrain_on_a_phone_too(self):
        site = self.folder / "hall.sfmap"
        surefoot("replay", self.log, "--save-map", site)
        self.serve()
        self.view()
        self.walk(self.log, "--live", "--in-map", site, "--set", "terrain.enabled=true")
        self.see("localised (hall")
        self.picture("list")
        self.enter()
        self.wait_for(lambda: all(name in self.text(".live figcaption")
                                  for name in ("map hall", "terrain")))
        time.sleep(12 if SCREENSHOTS else 0)
        self.picture("live")

        self.browser.get("data:,")
        self.be_a_dark_phone()
        self.browser.get(self.url)
        self.see("localised (hall")
        self.assert_it_suits_a_dark_phone()
        self.enter()
        self.assert_it_suits_a_dark_phone()
        self.assert_a_swipe_scrolls(".live canvas")
        distance = "return follower.panel.parts.scene.view.distance"
        before = self.js(distance)
        self.pinch(".live canvas")
        self.assertLess(self.js(distance), before / 2)
        self.picture("live-phone")

    def test_nothing_is_served_without_the_secret(self):
        self.serve()
        self.view()
        self.walk(self.log, "--live")
        self.enter()
        url = self.url
        views = [each for each in self.requests() if each.startswith(url + "view")]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for each in (url, url + "sessions", max(views)):
            self.assertNotIn(TOKEN.encode(), direct.open(each).read())
        self.assertRegex(url, "/[0-9a-f]{32}/$")
        origin = url[:-33]
        for each, host, words in ((origin, "localhost", "secret"),
                                  (origin + "sessions", "localhost", "secret"),
                                  (origin + "0" * 32 + "/sessions", "localhost", "secret"),
                                  (url + "sessions", "example.com", "host name")):
            with self.assertRaisesRegex(urllib.error.HTTPError, "403") as refusal:
                direct.open(urllib.request.Request(each, headers={"Host": host}))
            self.assertIn(words, refusal.exception.read().decode())
        local = urllib.request.Request(url + "sessions", headers={"Host": "robot.local:8080"})
        self.assertIn(b"sessions", direct.open(local).read())


if __name__ == "__main__":
    unittest.main()
