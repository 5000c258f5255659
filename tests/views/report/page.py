"""A report that is open in the browser."""

import json
import time

# What reaches past the screen or has to be scrolled sideways, and prose that is squeezed into a thin column.
_LAYOUT_FAULTS = """
const faults = [], screen = document.documentElement.clientWidth;
const name = (node) => `${node.nodeName} ${node.textContent.trim().slice(0, 40)}`;
if (document.documentElement.scrollWidth > screen) faults.push("the page scrolls sideways");
for (const node of document.querySelectorAll("nav, .table, dialog[open]")) {
  if (node.scrollWidth > node.clientWidth + 1) faults.push(`scrolls: ${name(node)}`);
}
for (const node of document.querySelectorAll("svg text, table, select, input")) {
  const { left, right } = node.getBoundingClientRect();
  if (left < 0 || right > screen) faults.push(`off the screen: ${name(node)}`);
}
for (const node of document.querySelectorAll("p, li")) {
  const { width, height } = node.getBoundingClientRect();
  if (width < 130 && height > 60) faults.push(`squeezed: ${name(node)}`);
}
return faults;
"""


class Page:
    """One for each report and width. Tests share it, and each begins by going to an address."""

    def __init__(self, driver, folder, downloads, width=1400):
        self.driver, self.url, self.downloads = driver, (folder / "report.html").as_uri(), downloads
        driver.switch_to.new_window("tab")
        self.window = driver.current_window_handle
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        driver.execute_cdp_cmd("Emulation.setFocusEmulationEnabled", {"enabled": True})
        driver.get_log("performance")
        driver.get(self.url)
        events = [json.loads(entry["message"])["message"] for entry in driver.get_log("performance")]
        asked = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
        assert {url for url in asked if not url.startswith(("data:", "chrome"))} == {self.url}

    def go(self, **address):
        self.driver.switch_to.window(self.window)
        self.driver.execute_script("go(arguments[0])", {"in": "findings", **address})
        return self

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        return " ".join(" ".join(self.texts(selector)).split())

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def column(self, table, field):
        place = self.one(f"{table} th[data-field='{field}']").get_property("cellIndex")
        return self.texts(f"{table} td:nth-child({place + 1})")

    def click(self, selector):
        element = self.one(selector)
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def choose(self, menu, text):
        options = self.driver.find_elements("css selector", f"{menu} option")
        next(option for option in options if option.get_property("text") == text).click()

    def saved(self, selector):
        """The file that a click saves."""
        for earlier in self.downloads.iterdir():
            earlier.unlink()
        self.click(selector)
        return self.wait(lambda: [path for path in self.downloads.glob("*.[pst][nsv][gv]")])[0]

    def wait(self, find):
        for _ in range(600):
            if found := find():
                return found
            time.sleep(0.05)
        raise TimeoutError

    def unfold(self):
        self.evaluate("document.querySelectorAll('details').forEach((details) => (details.open = true))")
        self.wait(lambda: self.evaluate("!document.querySelector('[data-widget=patients]:empty')"))

    def layout_faults(self):
        return self.driver.execute_script(_LAYOUT_FAULTS)
