"""A replay in headless Chromium, worked with the mouse and the keyboard."""

import json
import shutil

import numpy as np
import pytest

PATIENCE = 60  # s; only a broken page takes this long


def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("Chromium is absent; Debian's packages are chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    # Root cannot use the sandbox. The last flag leaves the browser itself no host to call.
    flags = "headless no-sandbox disable-dev-shm-usage disable-background-networking window-size=1100,850"
    for flag in [*flags.split(), "host-resolver-rules=MAP * ~NOTFOUND"]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options=options, service=webdriver.ChromeService(driver))


class Page:
    def __init__(self, driver, path):
        self.driver, self.address = driver, path.resolve().as_uri()
        for log in ("browser", "performance"):
            driver.get_log(log)
        driver.get(self.address)
        self.until(lambda: self.text("#status").strip())

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.driver, PATIENCE, poll_frequency=0.05).until(lambda _: condition())

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((each) => each.textContent)"
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        return "".join(self.texts(selector))

    def axes(self):
        """The ends of the large panel's axes."""
        script = "const { layout } = arguments[0]; return [layout.xaxis.range, layout.yaxis.range]"
        return np.array(self.driver.execute_script(script, self.find("main > .panel .js-plotly-plot")))

    def pixel(self, x, y):
        """Where plotly's axes put a point, in the window."""
        script = (
            "const box = arguments[0].getBoundingClientRect(); return [box.x, box.y, box.width, box.height]"
        )
        left, top, width, height = self.driver.execute_script(script, self.find("main > .panel .nsewdrag"))
        (x0, x1), (y0, y1) = self.axes()
        return round(left + width * (x - x0) / (x1 - x0)), round(top + height * (y1 - y) / (y1 - y0))

    def painted(self, x, y):
        """The red, green, blue and opacity of the canvas at a point."""
        script = """const [canvas, x, y] = arguments, box = canvas.getBoundingClientRect();
            const copy = new OffscreenCanvas(1, 1).getContext("2d");
            copy.drawImage(canvas, box.x - x, box.y - y);
            return [...copy.getImageData(0, 0, 1, 1).data]"""
        return self.driver.execute_script(script, self.find("main > .panel canvas"), *self.pixel(x, y))

    def mouse(self):
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        return ActionBuilder(self.driver, duration=0)

    def hover(self, x, y):
        """The lines of the label that comes up over a point."""

        def label():
            mouse, (left, top) = self.mouse(), self.pixel(x, y)
            mouse.pointer_action.move_to_location(left + 1, top).move_to_location(left, top)
            mouse.perform()
            return self.texts(".hovertext tspan.line")

        mouse = self.mouse()
        mouse.pointer_action.move_to_location(1, 1)
        mouse.perform()
        self.until(lambda: not self.texts(".hovertext"))
        return self.until(label)

    def zoom(self, x, y, notches):
        for _ in range(notches):
            before, mouse = self.axes(), self.mouse()
            mouse.wheel_action.scroll(*self.pixel(x, y), delta_y=-120)
            mouse.perform()
            self.until(lambda before=before: (self.axes() != before).any())

    def drag(self, start, end):
        before, mouse = self.axes(), self.mouse()
        mouse.pointer_action.move_to_location(*start).pointer_down().move_to_location(*end).pointer_up()
        mouse.perform()
        self.until(lambda: (self.axes() != before).any())

    def go_to(self, scan):
        from selenium.webdriver import Keys

        self.find("#slider").send_keys(Keys.HOME, *[Keys.RIGHT] * scan)

    def choose(self, selector, text):
        from selenium.webdriver.support.select import Select

        Select(self.find(selector)).select_by_visible_text(text)

    def assert_quiet(self):
        """It asked for nothing but itself, and no error or refused request reached the console."""
        events = [json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance")]
        asked = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
        assert {address for address in asked if not address.startswith("data:")} == {self.address}
        assert [entry["message"] for entry in self.driver.get_log("browser")] == []
