"""A report in headless Chromium, worked with the mouse as a user would."""

import os
import shutil

import pytest

QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
PATIENCE = 30
_DRAWN = """
const chart = document.getElementById("plan"), index = chart.data.findIndex((t) => t.name === arguments[0]);
const groups = [...chart.querySelectorAll(".scatterlayer .trace")];
const group = groups.find((g) => g.__data__[0].trace.index === index);
return [...(group?.querySelectorAll(".point, .js-line") ?? [])].map((shape) => {
  const box = shape.getBoundingClientRect();
  return [box.left + box.width / 2, box.top + box.height / 2, box.width, box.height];
});
"""
_FRAMES = """
const after = (frames) => (frames ? requestAnimationFrame(() => after(frames - 1)) : arguments[0]());
after(4);
"""
_PIXEL = """
const [chart, x, y] = arguments, area = chart.querySelector(".nsewdrag").getBoundingClientRect();
const share = ([low, high], value) => (value - low) / (high - low), { xaxis, yaxis } = chart.layout;
return [area.left + area.width * share(xaxis.range, x), area.bottom - area.height * share(yaxis.range, y)];
"""


class Browser:
    def __init__(self):
        webdriver = pytest.importorskip("selenium.webdriver")
        binary = next(
            filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
        )
        if not binary or not (driver := shutil.which("chromedriver")):
            pytest.skip("needs chromium and chromedriver on PATH")
        options = webdriver.ChromeOptions()
        options.binary_location = binary
        for flag in [*QUIET.split(), *["--no-sandbox"] * (os.geteuid() == 0)]:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(driver))
        self._actions = lambda: webdriver.ActionChains(self.driver, duration=0)
        self.run = self.driver.execute_script

    def open(self, path, width=1300, height=1300):
        self.resize(width, height)
        self.driver.get(path.as_uri())
        self.until(lambda: self.run("return document.body.dataset.plots"))
        errors = self.errors()
        assert not errors, errors

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.driver, PATIENCE, poll_frequency=0.1).until(lambda _: condition())

    def errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        return self.run(
            "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector
        )

    def text(self, selector):
        return self.texts(selector)[0]

    def press(self, selector, label):
        self.driver.find_elements("css selector", selector)[self.texts(selector).index(label)].click()
        self.settle()

    def settle(self):
        """Waits for the redraws that have been asked for."""
        self.driver.execute_async_script(_FRAMES)

    def chart(self, selector, expression):
        """Evaluates JavaScript in which `chart` is a plot."""
        return self.run(f"const chart = arguments[0]; return {expression}", self.find(selector))

    def drawn(self, name):
        """x, y, width and height of each shape of one of the plan's traces."""
        return self.run(_DRAWN, name)

    def pixel(self, selector, x, y):
        return self.run(_PIXEL, self.find(selector), x, y)

    def drag(self, *points):
        """With one point, a click."""
        actions = self._actions()
        mouse = actions.w3c_actions.pointer_action
        mouse.move_to_location(*map(round, points[0])).pointer_down()
        for point in points[1:]:
            mouse.move_to_location(*map(round, point))
        mouse.pointer_up()
        actions.perform()
        self.settle()

    def scroll(self, point, amount):
        actions = self._actions()
        actions.w3c_actions.wheel_action.scroll(*map(round, point), delta_y=amount)
        actions.perform()
