"""Uses the report of the fleet in mod.rs as a reader would, in headless Chromium."""

import json
import shutil
import sys
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

SCRIPT = "<script>alert(1)</script>"
QUOTED = '"><i>'

options = webdriver.ChromeOptions()
options.binary_location = shutil.which("chromium")
for argument in ["--headless=new", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1280,900"]:
    options.add_argument(argument)
options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
url = (Path(sys.argv[1]) / "index.html").resolve().as_uri()

with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:

    def find(selector):
        return browser.find_element(By.CSS_SELECTOR, selector)

    def click(selector):
        browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", find(selector))
        find(selector).click()

    def until(condition):
        WebDriverWait(browser, 60, 0.02).until(lambda _: condition())

    def column(table, place=1):
        until(lambda: not browser.find_elements(By.CSS_SELECTOR, "[aria-busy]"))
        cells = f"#{table}-table tbody tr:not(.extra) td:nth-child({place})"
        return browser.execute_script("return [...document.querySelectorAll(arguments[0])].map(c => c.firstChild.textContent.trim())", cells)

    def choose(name, value):
        select = Select(find(f"#{name}"))
        select.select_by_index([option.get_attribute("value") for option in select.options].index(value))

    browser.get(url)
    assert find("h1").text == "Львів took too long to restore its lines"
    assert column("regions") == [SCRIPT, "Львів", "=1+1", "Many"]

    # The script must draw what the program drew, and reach rows that the HTML does not hold.
    written = column("nodes", 3)
    click("#nodes-table th:nth-child(3) button")
    assert column("nodes", 3)[0] == written[0] == "0.995391"
    click("#nodes-table th:nth-child(3) button")
    assert column("nodes")[3] == "007" and column("nodes", 3)[4] == "–", "unknown stays last"
    click("#nodes-table th:nth-child(1) button")
    assert column("nodes")[:6] == [QUOTED, "007", "M0", "M1", "M2", "M3"]
    click("#nodes-table .foot button")
    assert len(column("nodes")) == 62

    find("#nodes-table input").send_keys("m399")
    assert column("nodes") == ["M399"]
    assert find("#nodes-table .shown").text == "1 row, filtered from 404"
    find("#nodes-table input").send_keys(Keys.BACKSPACE * 4, "замок")
    assert column("nodes") == ["N10"] and "Високий замок <u> @1 Mast Lane" in find("#nodes-table tbody td").text
    find("#nodes-table input").send_keys(Keys.BACKSPACE * 5, "львів")
    assert column("nodes") == [QUOTED, "N10"]

    # N10 was down for one of May's 744 hours, and not in April.
    choose("period", "2025-05")
    assert column("nodes", 2) == ["1.000000", "0.998655"]
    assert "digging" not in find("[data-chart=causes]").text
    choose("period", "2025-04")
    assert column("nodes", 2) == ["1.000000", "1.000000"]
    assert "digging" in find("[data-chart=causes]").text

    choose("region", SCRIPT)
    assert column("regions") == [SCRIPT] and column("heat") == ["007"] and column("heat", 2) == ["2.3"]
    assert len(browser.find_elements(By.CSS_SELECTOR, ".map .misses, .map .meets")) == 1
    assert find("h1").text == f"{SCRIPT} is expected to miss its availability norm"
    until(lambda: find("#node-name").text == "007")
    shown = browser.execute_script("return [...document.querySelectorAll('section:not(#assumptions), #verdicts-table')].map(s => s.textContent).join()")
    for other in ["Львів", "N10", "=1+1", "M399", "L1"]:
        assert other not in shown, f"{other} is of another region"
    choose("region", "")
    column("nodes")

    click("#nodes-table tbody a")
    until(lambda: find("#node-name").text == QUOTED)
    assert "2 Ω" in find("#node-facts").text
    for part in ["measured", "norm", "thunder"]:
        assert find(f"#node-chart path.{part}").get_attribute("d")

    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True})
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360, "the page is wider than a phone"

    for place, figure in [(2, "Observed"), (3, "Dynamic")]:
        header = find(f"#regions-table th:nth-child({place})")
        assert header.text == figure and header.rect["x"] + header.rect["width"] <= 360

    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    fetched = {request["request"]["url"] for request in requests if request["documentURL"].startswith(url)}
    assert fetched - {"data:,"} == {url}, fetched

    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    browser.refresh()
    assert "0.995391" in find("#regions-table").text and find("[data-chart=months] svg").is_displayed()
    assert not find("#period").is_displayed()
