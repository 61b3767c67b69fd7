"""Opens each kind of report, and the live page, in headless Chromium.

The argument is the folder of the programs. $SUREFOOT_SCREENSHOTS may name one for pictures.
"""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path

if not importlib.util.find_spec("selenium") or not shutil.which("chromedriver"):
    print("Skipped: Chromium or Selenium is not installed.")
    sys.exit(77)

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

BIN = Path(sys.argv.pop(1))
NASTY = "</script><b>"
TOKEN = "0123456789abcdef"

# For each plot, the pixels that have a colour; grids and axes are grey.
COLOURED = """return [...document.querySelectorAll('.plot')].map(plot => {
  const canvas = plot.querySelector('canvas');
  const data = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
  let count = 0;
  for (let i = 0; i < data.length; i += 4) {
    const rgb = data.slice(i, i + 3);
    if (data[i + 3] > 0 && Math.max(...rgb) - Math.min(...rgb) > 80) ++count;
  }
  return count;
})"""

LIVE = COLOURED.replace("'.plot'", "'.live figure'")


def surefoot(*arguments):
    subprocess.run([BIN / "surefoot", *arguments], check=True, capture_output=True)


class Reports(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.log = cls.folder / "<b>walk&amp;"
        surefoot("simulate", "outdoor", "--seconds", "8", "--out", cls.log)
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update",
                     "disable-dev-shm-usage",
                     "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
            options.add_argument("--" + flag)
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        service = Service(shutil.which("chromedriver"))
        cls.browser = webdriver.Chrome(service=service, options=options)
        cls.addClassCleanup(cls.browser.quit)

    def open(self, plots, *command):
        page = self.folder / (self.id() + ".html")
        surefoot(*command, "--report", page)
        for width in (400, 1300):
            self.browser.set_window_size(width, 900)
            self.browser.get_log("performance")
            self.browser.get(page.as_uri())
            events = [json.loads(e["message"])["message"]
                      for e in self.browser.get_log("performance")]
            urls = {event["params"]["request"]["url"] for event in events
                    if event["method"] == "Network.requestWillBeSent"}
            self.assertEqual(urls - {"data:,"}, {page.as_uri()})
            drawn = self.browser.execute_script(COLOURED)
            self.assertEqual(len(drawn), plots)
            self.assertGreater(min(drawn), 30)
            self.assertFalse(self.browser.execute_script(
                "const e = document.documentElement; return e.scrollWidth > e.clientWidth"))
        text = self.browser.find_element(By.TAG_NAME, "main").text
        self.assertNotIn("NaN", text)
        return text

    def tearDown(self):
        self.assertEqual(self.browser.get_log("browser"), [])

    def test_a_replay_shows_everything_and_zooms_together(self):
        text = self.open(29, "replay", self.log)
        self.assertRegex(text, r"^<b>walk&amp;\nThe trajectory is 0\.0\d\d m from the truth")
        self.assertNotIn("outside its 3σ band", text)
        for words in ("LiDAR map", "GPS fixes", "Height (m)", "3σ", "slip", "GPS innovation (m)",
                      "µs", "imu_link"):
            self.assertIn(words, text)

        def ticks():
            plots = self.browser.find_elements(By.CSS_SELECTOR, ".charts .plot")
            return [plot.find_element(By.CLASS_NAME, "dygraph-axis-label-x").text for plot in plots]

        self.assertEqual(set(ticks()), {"0"})
        plot = self.browser.find_element(By.CSS_SELECTOR, ".charts .plot")
        self.browser.execute_script("arguments[0].scrollIntoView()", plot)
        webdriver.ActionChains(self.browser).click_and_hold(plot).move_by_offset(
            60, 0).move_by_offset(60, 0).release().perform()
        self.assertTrue(all(3 < float(tick) < 5 for tick in ticks()), ticks())

    def test_names_stay_text(self):
        log = self.folder / "named"
        shutil.copytree(self.log, log, ignore=shutil.ignore_patterns("scans", "gps.csv", "*.tum"))
        for name, spelling in (("robot.urdf", "&lt;/script&gt;&lt;b&gt;"), ("contacts.csv", NASTY),
                               ("surefoot.yaml", f"'{NASTY}'")):
            (log / name).write_text((log / name).read_text().replace("FL_foot", spelling))
        text = self.open(10, "replay", log)
        self.assertIn("no truth", text)
        self.assertIn(NASTY, self.browser.find_element(By.CLASS_NAME, "names").text)
        self.assertIn(NASTY, self.browser.find_element(By.TAG_NAME, "pre").text)
        self.assertEqual(self.browser.find_elements(By.CSS_SELECTOR, ":not(figcaption) > b"), [])

    def start(self, program, *arguments):
        process = self.enterContext(subprocess.Popen(
            [BIN / program, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            text=True, env={**os.environ, "SUREFOOT_TOKEN": TOKEN}))
        self.addCleanup(process.kill)
        return process

    def see(self, words, picture=None):
        text = "return document.querySelector('main').innerText"
        WebDriverWait(self.browser, 60, 0.1).until(lambda b: words in b.execute_script(text))
        if picture and (folder := os.environ.get("SUREFOOT_SCREENSHOTS")):
            self.browser.save_screenshot(f"{folder}/{picture}.png")

    def test_the_live_page_follows_a_robot_through_a_restart(self):
        log = self.folder / "live"
        surefoot("simulate", "indoor", "--seconds", "40", "--out", log)
        for name, spelling in (("robot.urdf", "&lt;/script&gt;&lt;b&gt;"), ("contacts.csv", NASTY),
                               ("surefoot.yaml", f"'{NASTY}'")):
            if "SUREFOOT_SCREENSHOTS" not in os.environ:
                (log / name).write_text((log / name).read_text().replace("FL_foot", spelling))
        (self.folder / "tokens").write_text("lab " + TOKEN)
        flags = ["--tokens", self.folder / "tokens", "--state-dir", self.folder / "state"]
        server = self.start("surefoot-server", *flags, "--listen", "127.0.0.1:0")
        address = server.stdout.readline().split()[-1]
        viewer = self.start("surefoot", "sessions", "view", "--server", address)
        url = viewer.stdout.readline().strip()
        self.browser.set_window_size(1300, 1010)
        self.browser.get("data:,")
        self.browser.get_log("performance")
        self.browser.get(url)
        self.see("The server has no sessions.")
        robot = self.start("surefoot", "replay", log, "--live", "--server", address)
        self.see("The estimate is trusted", "list")
        self.browser.execute_script("document.querySelector('td a').click()")
        WebDriverWait(self.browser, 60).until(lambda b: min(b.execute_script(LIVE) or [0]) > 300)
        time.sleep(12 if "SUREFOOT_SCREENSHOTS" in os.environ else 0)
        self.see("The estimate is trusted", "live")
        if "SUREFOOT_SCREENSHOTS" not in os.environ:
            self.see(NASTY)
        self.assertEqual(self.browser.find_elements(By.CSS_SELECTOR, ":not(figcaption) > b"), [])
        # Reading a canvas again and again draws a hint about speed.
        self.assertEqual([entry for entry in self.browser.get_log("browser")
                          if entry["source"] != "rendering"], [])

        server.kill()
        self.see("No news. Still trying.", "away")
        self.start("surefoot-server", *flags, "--listen", address)
        self.see("The estimate is trusted")
        robot.kill()
        self.see("Nothing has come from the robot", "silent")

        events = [json.loads(e["message"])["message"] for e in self.browser.get_log("performance")]
        asked = {event["params"]["request"]["url"] for event in events
                 if event["method"] == "Network.requestWillBeSent"} - {"data:,"}
        self.assertEqual([each for each in asked if not each.startswith(url)], [])
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for each in (url, url + "sessions", max(asked)):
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
        self.browser.get("data:,")
        self.assertEqual([entry for entry in self.browser.get_log("browser")
                          if entry["source"] != "network"], [])

    def test_compare(self):
        text = self.open(2, "compare", self.log, "--without", "lidar")
        self.assertIn("The best of 10 runs", text)

    def test_eval_of_a_straight_path(self):
        for name, step in (("estimate", 0.1), ("truth", 0.11)):
            rows = (f"{i} {step * i} 0 {0.1 * step * i}\n" for i in range(50))
            (self.folder / name).write_text("".join(rows))
        text = self.open(5, "eval", self.folder / "estimate", self.folder / "truth")
        self.assertIn("too short or too straight", text)


if __name__ == "__main__":
    unittest.main()
