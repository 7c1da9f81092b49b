"""A report, open in headless Chromium. No page may log an error or load anything."""

import importlib.util
import json
import shutil
import xml.etree.ElementTree as ElementTree
from pathlib import Path

from harness import PATIENCE_S, require

SVG = "{http://www.w3.org/2000/svg}"


class Browser:
    def __init__(self, downloads):
        program, driver = shutil.which("chromium"), shutil.which("chromedriver")
        require(program, "chromium")
        require(driver, "chromium-driver")
        require(importlib.util.find_spec("selenium"), "python3-selenium")
        from selenium import webdriver

        options = webdriver.ChromeOptions()
        options.binary_location = program
        for flag in ("--headless=new", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
                     "--disable-background-networking", "--disable-component-update",
                     "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1200,1000"):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        options.add_experimental_option("perfLoggingPrefs", {"enablePage": False})
        self.webdriver, self.downloads = webdriver, Path(downloads)
        self.driver = webdriver.Chrome(service=webdriver.chrome.service.Service(driver),
                                       options=options)
        self.driver.execute_cdp_cmd("Browser.setDownloadBehavior",
                                    {"behavior": "allow", "downloadPath": str(downloads)})
        self.opened = set()
        self.driver.get("about:blank")
        self.driver.get_log("performance")

    def open(self, path):
        address = Path(path).resolve().as_uri()
        self.opened.add(address)
        self.driver.get(address)
        self.check()

    def check(self):
        assert self.driver.get_log("browser") == []
        events = [json.loads(entry["message"])["message"]
                  for entry in self.driver.get_log("performance")]
        requests = {event["params"]["request"]["url"] for event in events
                    if event["method"] == "Network.requestWillBeSent"}
        assert {url for url in requests - self.opened
                if not url.startswith(("data:", "blob:"))} == set()
        drawn = self.script("return document.querySelector('main').innerHTML")
        assert [word for word in ("NaN", "undefined", "Infinity", "[object") if word in drawn] == []

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        return self.script(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector)

    def text(self, selector):
        return self.texts(selector)[0]

    def count(self, selector):
        return len(self.texts(selector))

    @property
    def captions(self):
        return self.texts("figcaption span")

    @staticmethod
    def figure(caption):
        """The selector of the drawing with this caption."""
        return f'svg[aria-label="{caption}"]'

    def _reach(self, selector):
        element = self.find(selector)
        self.script("arguments[0].scrollIntoView({block: 'center'})", element)
        return self.webdriver.ActionChains(self.driver, duration=0).move_to_element(element)

    def point_at(self, selector):
        self._reach(selector).perform()

    def point_along(self, selector, share, below):
        """Points some pixels below the place that is `share` of the way along a path."""
        x, y = self.script("""const path = arguments[0];
            path.scrollIntoView({block: 'center'});
            const place = path.getPointAtLength(arguments[1] * path.getTotalLength())
                .matrixTransform(path.getScreenCTM());
            return [place.x, place.y]""", self.find(selector), share)
        self.driver.execute_cdp_cmd("Input.dispatchMouseEvent",
                                    {"type": "mouseMoved", "x": x, "y": y + below})

    def click(self, selector):
        self._reach(selector).click().perform()

    def choose(self, menu, option):
        from selenium.webdriver.support.ui import Select

        Select(self.find(f'select[name="{menu}"]')).select_by_visible_text(option)
        self.check()

    def save(self, caption):
        """Presses a figure's button, and returns the file's name and its root element."""
        from selenium.webdriver.support.ui import WebDriverWait

        self.click(f"figure:has({self.figure(caption)}) button")
        path, = WebDriverWait(self.driver, PATIENCE_S, poll_frequency=0.02).until(
            lambda _: [path for path in self.downloads.glob("*.svg") if path.stat().st_size])
        root = ElementTree.parse(path).getroot()
        path.unlink()
        return path.name, root
