"""A report that is open in the browser."""

import json

_IS_PAINTED = """
const canvas = arguments[0];
return canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
"""
# What reaches past the screen or has to be scrolled sideways, and prose that is squeezed into a thin column.
_LAYOUT_FAULTS = """
const faults = [], screen = document.documentElement.clientWidth;
const name = (node) => `${node.nodeName} ${node.textContent.trim().slice(0, 40)}`;
if (document.documentElement.scrollWidth > screen) faults.push("the page scrolls sideways");
for (const node of document.querySelectorAll("nav, .scroll, dialog[open]")) {
  if (node.scrollWidth > node.clientWidth) faults.push(`scrolls: ${name(node)}`);
}
for (const node of document.querySelectorAll("svg text, table, select, input")) {
  const { left, right } = node.getBoundingClientRect();
  if (left < 0 || right > screen) faults.push(`off the screen: ${name(node)}`);
}
const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
const range = new Range();
while (walker.nextNode()) {
  range.selectNodeContents(walker.currentNode);
  const lines = new Set([...range.getClientRects()].map(({ top }) => top)).size;
  const thin = range.getBoundingClientRect().width < 130;
  if (lines > 2 && thin) faults.push(`squeezed: ${name(walker.currentNode)}`);
}
return faults;
"""


class Page:
    def __init__(self, driver, folder, width=1400):
        self.driver, self.url = driver, (folder / "report.html").as_uri()
        driver.get("about:blank")
        screen = {"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        driver.get_log("performance")
        driver.get(self.url)

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return self.driver.execute_script(script, selector)

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def column(self, table, field):
        place = self.one(f"{table} th[data-field={field}]").get_property("cellIndex")
        return self.texts(f"{table} .rows td:nth-child({place + 1})")

    def choose(self, menu, text):
        options = self.driver.find_elements("css selector", f"{menu} option")
        next(option for option in options if option.get_property("text") == text).click()

    def is_painted(self, selector):
        return self.driver.execute_script(_IS_PAINTED, self.one(f"{selector} canvas"))

    def layout_faults(self):
        return self.driver.execute_script(_LAYOUT_FAULTS)

    def click_at(self, selector, x, y):
        """A real click, at a place counted from the element's top left corner."""
        element = self.one(selector)
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        box = self.driver.execute_script("return arguments[0].getBoundingClientRect().toJSON()", element)
        place = {"x": box["x"] + x, "y": box["y"] + y, "button": "left", "clickCount": 1}
        for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, **place})

    def assert_quiet(self):
        assert self.driver.get_log("browser") == []
        events = [json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance")]
        asked = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
        assert {url for url in asked if not url.startswith(("data:", "chrome:"))} == {self.url}
