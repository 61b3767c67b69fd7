"""Headless Chromium, for the tests of the pages.

A test's argument is the folder of the programs. $SUREFOOT_SCREENSHOTS may name one for pictures.
"""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

if not importlib.util.find_spec("selenium") or not shutil.which("chromedriver"):
    print("Skipped: Chromium or Selenium is not installed.")
    sys.exit(77)

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.wait import WebDriverWait

BIN = Path(sys.argv.pop(1))
NASTY = "</script><b>"
SCREENSHOTS = os.environ.get("SUREFOOT_SCREENSHOTS")

# For each element's canvas, the pixels that have a colour; grids and axes are grey.
COLOURED = """return [...document.querySelectorAll(arguments[0])].map(plot => {
  const canvas = plot.querySelector('canvas');
  // Reading a canvas twice would put a hint about speed in the console, so a copy is read.
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
  copy.drawImage(canvas, 0, 0);
  const data = copy.getImageData(0, 0, canvas.width, canvas.height).data;
  let count = 0;
  for (let i = 0; i < data.length; i += 4) {
    const [r, g, b] = [data[i], data[i + 1], data[i + 2]];
    if (data[i + 3] > 0 && Math.max(r, g, b) - Math.min(r, g, b) > 80) ++count;
  }
  return count;
})"""


def surefoot(*arguments):
    subprocess.run([BIN / "surefoot", *arguments], check=True, capture_output=True)


def give_a_foot_a_nasty_name(log):
    for name, spelling in (("robot.urdf", "&lt;/script&gt;&lt;b&gt;"), ("contacts.csv", NASTY),
                           ("surefoot.yaml", f"'{NASTY}'")):
        (log / name).write_text((log / name).read_text().replace("FL_foot", spelling))


class BrowserTest(unittest.TestCase):
    expected_console_sources = ()

    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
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

    def setUp(self):
        self.browser.get("data:,")
        self.be_a_desktop()
        self.requests()

    def tearDown(self):
        self.browser.get("data:,")
        self.assertEqual([entry for entry in self.browser.get_log("browser")
                          if entry["source"] not in self.expected_console_sources], [])

    def emulate(self, width, height, touch, theme):
        send = self.browser.execute_cdp_cmd
        send("Emulation.setDeviceMetricsOverride",
             {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": touch})
        send("Emulation.setTouchEmulationEnabled", {"enabled": touch, "maxTouchPoints": 2})
        send("Emulation.setEmulatedMedia",
             {"features": [{"name": "prefers-color-scheme", "value": theme}]})

    def be_a_desktop(self):
        self.emulate(1300, 900, False, "light")

    def be_a_dark_phone(self):
        self.emulate(390, 800, True, "dark")

    def js(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def wait_for(self, condition):
        WebDriverWait(self.browser, 60, 0.1).until(lambda _: condition(), self.text()[:600])

    def text(self, selector="main"):
        return self.js("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def level(self):
        return self.js("return document.querySelector('.verdict').classList[1]")

    def coloured(self, selector):
        return self.js(COLOURED, selector)

    def requests(self):
        events = [json.loads(e["message"])["message"] for e in self.browser.get_log("performance")]
        return {event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"} - {"data:,"}

    def picture(self, name):
        if SCREENSHOTS:
            self.browser.save_screenshot(f"{SCREENSHOTS}/{name}.png")

    def move_fingers(self, selector, *moves):
        """Each move is a finger's first and last (x, y), in pixels from the element's middle."""
        x, y = self.js("""const element = document.querySelector(arguments[0]);
            element.scrollIntoView({block: 'center'});
            const box = element.getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2]""", selector)
        before = self.js("return scrollY")
        for step in range(9):
            fingers = [{"id": i, "x": x + a[0] + (b[0] - a[0]) * step / 8,
                        "y": y + a[1] + (b[1] - a[1]) * step / 8} for i, (a, b) in enumerate(moves)]
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {
                "type": "touchMove" if step else "touchStart", "touchPoints": fingers})
        self.browser.execute_cdp_cmd("Input.dispatchTouchEvent",
                                     {"type": "touchEnd", "touchPoints": []})
        return before

    def pinch(self, selector):
        self.move_fingers(selector, ((-20, 0), (-80, 0)), ((20, 0), (80, 0)))

    def assert_a_swipe_scrolls(self, selector):
        before = self.move_fingers(selector, ((0, 40), (0, -80)))
        self.wait_for(lambda: self.js("return scrollY") > before + 40)

    def assert_it_suits_a_dark_phone(self):
        self.assertLessEqual(self.js("return document.documentElement.scrollWidth"), 390)
        self.assertLess(max(self.js("""return getComputedStyle(document.body).backgroundColor
            .match(/\\d+/g).map(Number)""")), 50)
        broken = self.js("""const broken = [];
            const texts = document.createTreeWalker(document.querySelector('main'), 4);
            while (texts.nextNode()) {
              for (const word of texts.currentNode.data.matchAll(/\\b\\w{2,20}\\b/g)) {
                const range = new Range();
                range.setStart(texts.currentNode, word.index);
                range.setEnd(texts.currentNode, word.index + word[0].length);
                const lines = new Set([...range.getClientRects()].map(box => box.top));
                if (lines.size > 1) broken.push(word[0]);
              }
            }
            return broken""")
        self.assertEqual(broken, [])
