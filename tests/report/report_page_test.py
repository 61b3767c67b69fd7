"""Opens each kind of report in Chromium."""

import json
import math
import shutil
import unittest

import numpy as np
from browser import NASTY, BrowserTest, give_a_foot_a_nasty_name, surefoot, webdriver
from selenium.webdriver.common.by import By


def edit_rows(path, change):
    """`change` gets a row's time and cells, and gives new cells or nothing."""
    separator = " " if path.suffix == ".tum" else ","
    lines = []
    for line in path.read_text().splitlines():
        cells = line.split(separator)
        if line[0].isdigit():
            cells = change(float(cells[0]), cells)
        lines += [separator.join(cells) + "\n"] if cells else []
    path.write_text("".join(lines))


class Reports(BrowserTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.log = cls.folder / "<b>walk&amp;"
        surefoot("simulate", "outdoor", "--seconds", "8", "--out", cls.log)

    def legs_only(self):
        log = self.folder / self.id()
        shutil.copytree(self.log, log, ignore=shutil.ignore_patterns("scans", "gps.csv"))
        return log, float((log / "imu.csv").read_text().splitlines()[1].split(",")[0])

    def open(self, plots, *command):
        page = self.folder / (self.id() + ".html")
        surefoot(*command, "--report", page)
        for be_a_device in (self.be_a_dark_phone, self.be_a_desktop):
            be_a_device()
            self.browser.get(page.as_uri())
            self.assertEqual(self.requests(), {page.as_uri()})
            drawn = self.coloured(".plot")
            self.assertEqual(len(drawn), plots)
            self.assertGreater(min(drawn), 30)
            self.assertFalse(self.js(
                "const e = document.documentElement; return e.scrollWidth > e.clientWidth"))
        self.assertNotIn("NaN", self.text())
        self.picture(self.id().split(".")[-1])
        self.page = json.loads(self.js("return document.getElementById('data').textContent"))
        return self.text()

    def line(self, title, label=None):
        """A chart's points as rows, with NaN where the line breaks."""
        chart, = (chart for section in self.page["sections"] for chart in section["charts"]
                  if chart["title"] == title)
        line = next(line for line in chart["lines"] if label in (None, line["label"]))
        return np.array(line["points"], float).reshape(-1, 2)

    def paths(self):
        return {path["label"]: np.array(path["points"], float).reshape(-1, 3)
                for path in self.page["sections"][0]["paths"]}

    def shown(self):
        return self.js("return TIMELINE.shown")

    def test_a_replay_shows_everything_and_zooms_together(self):
        text = self.open(30, "replay", self.log, "--estimator", "smoother")
        self.assertRegex(text, r"^<b>walk&amp;\n+The trajectory is 0\.0\d\d m from the truth")
        self.assertNotIn("outside its 3σ band", text)
        for words in ("LiDAR map", "GPS fixes", "Height (m)", "3σ", "slip", "GPS innovation (m)",
                      "µs", "imu_link", "--estimator smoother", "alignment: "):
            self.assertIn(words, text)

        def ticks():
            plots = self.browser.find_elements(By.CSS_SELECTOR, ".charts .plot")
            return [plot.find_element(By.CLASS_NAME, "dygraph-axis-label-x").text for plot in plots]

        self.assertEqual(set(ticks()), {"0"})
        self.assertEqual(len(ticks()), 27)
        plot = self.browser.find_element(By.CSS_SELECTOR, ".charts .plot")
        self.js("arguments[0].scrollIntoView()", plot)
        webdriver.ActionChains(self.browser).click_and_hold(plot).move_by_offset(
            60, 0).move_by_offset(60, 0).release().perform()
        self.assertTrue(all(3 < float(tick) < 5 for tick in ticks()), ticks())

    def test_the_verdict_and_the_shading_follow_validity(self):
        log, start = self.legs_only()
        self.open(17, "replay", log)
        self.assertEqual(self.level(), "good")

        for name in ("joints.csv", "contacts.csv"):
            edit_rows(log / name, lambda t, cells: cells if t < start + 3 else None)
        text = self.open(17, "replay", log, "--states", log / "states.csv")
        self.assertEqual(self.level(), "bad")
        self.assertNotIn("Nothing looked wrong", text)
        states = np.genfromtxt(log / "states.csv", delimiter=",", names=True)
        times, untrusted = states["t"] - start, states["trusted"] == 0
        self.assertGreater(untrusted.mean(), 0.2)
        self.assertIn(f"not to be trusted for {math.floor(100 * untrusted.mean())}.", text)
        spans = self.js("return TIMELINE.shades.find(shade => shade.kind === 'untrusted').spans")
        shaded = np.any([(times >= a - 1e-6) & (times < b) for a, b in spans], axis=0)
        self.assertLessEqual(np.sum(shaded != untrusted), 2 * len(spans))

        # The colour at the top of each chart, in the middle of the trusted and the untrusted time.
        reddish = """return [...document.querySelectorAll('.charts canvas:first-child')].map(c => {
            const x = 60 + (c.width - 60) * arguments[0];
            const copy = new OffscreenCanvas(1, 1).getContext('2d');
            copy.drawImage(c, -Math.floor(x), -3);
            const [r, g, , a] = copy.getImageData(0, 0, 1, 1).data;
            return a > 0 && r > g + 5})"""
        self.assertTrue(all(self.js(reddish, np.mean(spans[-1]) / 8 + 0.003)))
        self.assertFalse(any(self.js(reddish, 0.21)))

        self.js("""[...document.querySelectorAll('.events tr')].findLast(row =>
            row.innerText.includes('not trusted')).querySelector('button').click()""")
        self.assertTrue(1 < self.shown()[0] < spans[-1][0], self.shown())

    def test_gaps_are_left_empty(self):
        log, start = self.legs_only()
        for name, first in (("imu.csv", 3), ("joints.csv", 3), ("contacts.csv", 3),
                            ("ground_truth.tum", 6)):
            edit_rows(log / name, lambda t, cells: None if 0 < t - start - first < 1 else cells)
        self.open(17, "replay", log)
        for points, first in ((self.line("Height", "estimate"), 3), (self.line("Rates"), 3),
                              (self.line("Velocity in the body frame"), 3),
                              (self.line("Height", "truth"), 6), (self.paths()["truth"], 6),
                              (self.paths()["estimate"], 3)):
            distance, is_break = abs(points[:, 0] - first - 0.5), np.isnan(points[:, 1])
            self.assertGreater(distance[~is_break].min(), 0.49)
            self.assertLess(distance[is_break].min(), 0.51)
        gait = next(section["gait"] for section in self.page["sections"] if section.get("gait"))
        for foot in gait["contact"]:
            self.assertEqual(set(foot[int(3.1 / gait["cell"]):int(3.9 / gait["cell"])]), {" "})

    def test_the_path_goes_on_when_the_clock_steps_back(self):
        log, start = self.legs_only()
        (log / "ground_truth.tum").unlink()
        for name in ("imu.csv", "joints.csv", "contacts.csv"):
            edit_rows(log / name, lambda t, cells: [f"{t - 3 * (t > start + 5):.6f}", *cells[1:]])
        self.open(11, "replay", log, "--out", log / "out.tum")
        path = self.paths()["estimate"]
        self.assertAlmostEqual(path[-1, 0], 8, delta=0.1)
        np.testing.assert_allclose(path[-1, 1:], np.loadtxt(log / "out.tum")[-1, 1:3], atol=0.01)
        self.assertLess(np.diff(path[:, 0]).max(), 0.5)

    def test_a_map_is_drawn_with_its_loops_and_where_the_robot_was_found(self):
        log, site = self.folder / "room", self.folder / "site.sfmap"
        surefoot("simulate", "indoor", "--out", log)
        text = self.open(27, "replay", log, "--save-map", site)

        self.assertIn("As it was known at the time", text)
        self.assertEqual(len(self.paths()), 3)
        self.assertIn("loop closed", text)
        cells = np.reshape(self.page["sections"][0]["map"]["cells"], (-1, 3))
        self.assertTrue(0.01 < np.mean(cells[:, 2] > 5) < 0.4, "Walls stand out from the floor")

        surefoot("simulate", "indoor", "--seconds", "8", "--out", log)
        text = self.open(25, "replay", log, "--in-map", site)
        self.assertEqual(self.level(), "good")
        self.assertIn("found in the map", text)
        self.assertIn("the saved map", text)

    def test_it_works_on_a_phone_in_the_dark(self):
        self.open(30, "replay", self.log)
        self.be_a_dark_phone()
        self.browser.refresh()
        self.assert_it_suits_a_dark_phone()
        for plot in (".path", ".charts .plot"):
            self.assert_a_swipe_scrolls(plot)
        self.assertEqual(self.shown(), self.js("return TIMELINE.whole"))
        self.pinch(".charts .plot")
        self.assertAlmostEqual(np.diff(self.shown())[0], 2, delta=0.7)
        axes = self.text(".path")
        self.pinch(".path")
        self.assertNotEqual(self.text(".path"), axes)
        self.picture("phone")

    def test_names_stay_text(self):
        log, _ = self.legs_only()
        (log / "ground_truth.tum").unlink()
        give_a_foot_a_nasty_name(log)
        text = self.open(11, "replay", log)
        self.assertIn("no truth", text)
        self.assertIn(NASTY, self.text("figcaption + .lanes .names"))
        self.assertIn(NASTY, self.text("pre"))
        self.assertEqual(self.browser.find_elements(By.CSS_SELECTOR, ":not(figcaption) > b"), [])

    def test_compare_draws_its_best_run_and_lets_it_be_hidden(self):
        self.open(2, "compare", self.log, "--without", "lidar")
        verdict = self.page["verdict"]
        self.assertRegex(verdict, "of 10 runs")
        paths = self.page["sections"][0]["paths"]
        best = min((path for path in paths if path["label"] in verdict.split(". The traj")[0]),
                   key=lambda path: (verdict.index(path["label"]), -len(path["label"])))
        self.assertFalse(best.get("hidden"))
        for path in self.paths().values():
            np.testing.assert_allclose(path[-1, 1:], self.paths()["truth"][-1, 1:], atol=0.3)
        self.js("document.querySelectorAll('figure')[0].querySelectorAll('[aria-pressed=true]')"
                ".forEach(key => key.click())")
        self.assertEqual(self.coloured(".plot"), [0, 0])

    def test_a_sweep_calls_a_tie_a_tie_and_names_the_run_of_a_warning(self):
        log, _ = self.legs_only()
        text = self.open(2, "compare", log, "--vary", "gps.time_offset=0,0.01",
                         "--vary", "imu.accelerometer_unit=m_s2,g")
        self.assertIn("2 of 4 runs tie for the best", text)
        self.assertRegex(self.text(".verdict li"), "^[^:]*accelerometer_unit=g: ")

    def test_eval_of_a_straight_path(self):
        for name, step in (("estimate", 0.1), ("truth", 0.11)):
            rows = (f"{i} {step * i} 0 {0.1 * step * i}\n" for i in range(50))
            (self.folder / name).write_text("".join(rows))
        text = self.open(5, "eval", self.folder / "estimate", self.folder / "truth")
        self.assertIn("too short or too straight", text)


if __name__ == "__main__":
    unittest.main()
