"""The report, in headless Chromium with no network."""

import io
import os
import shutil

import numpy as np
import pytest
from matplotlib.image import imread
from models import STEEL
from running import unavailable
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

import goldfish as gf

NAME = """</script><img src=x onerror="document.title='run'"><b>rib</b> & $x^$ ü"""
CASE = "<i>gust</i> $2_$"


@pytest.fixture(scope="module")
def result():
    wing = gf.wing_box(6, 2, ribs=2)
    wing = gf.Geometry([wing[0].replace(name=NAME), *wing.patches[1:]]).refine(size=0.6)
    loads = {CASE: [gf.AreaLoad((0, 0, 1e3), [NAME, 4])], "weight": [gf.Gravity((0, 0, -9.81))]}
    shell = gf.Shell(wing, STEEL, 5e-3, [gf.Clamp(gf.at(y=0))], loads)
    limits = [gf.Volume().unchanged(), gf.Compliance(CASE) <= 1e3]
    return gf.Problem(
        shell, [gf.PatchThickness((1e-3, 0.1))], gf.InternalEnergy(CASE), limits
    ).optimize()


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        unavailable("Chromium and its driver are not installed; make install-browser does that")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    flags = ["--headless", "--window-size=1200,1000", "--disable-dev-shm-usage"]
    flags += ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in flags + ["--no-sandbox"] * (os.geteuid() == 0):  # it has none for root
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


def view_of(browser):
    """The pixels of the 3D view, left of its colour bar."""
    shot = browser.find_element("id", "view").screenshot_as_png
    return imread(io.BytesIO(shot))[100:, :900, :3]


def opened(browser, path):
    browser.get(path.as_uri())
    WebDriverWait(browser, 60).until(
        lambda _: (np.ptp(view_of(browser), axis=2) > 0.15).mean() > 0.02
    )
    return view_of(browser)


def wait_for_change(browser, before):
    WebDriverWait(browser, 30).until(lambda _: (abs(view_of(browser) - before) > 0.2).mean() > 0.01)
    return view_of(browser)


def test_the_report_works_offline_and_names_stay_text(result, browser, tmp_path):
    result.report(tmp_path / "wing.html", title=NAME)
    assert [path.name for path in tmp_path.iterdir()] == ["wing.html"]
    first = opened(browser, tmp_path / "wing.html")

    view = browser.find_element("id", "view")
    webdriver.ActionChains(browser).click_and_hold(view).move_by_offset(20, 10).move_by_offset(
        100, 40
    ).release().perform()
    turned = wait_for_change(browser, first)
    browser.find_element("css selector", ".updatemenu-header").click()
    buttons = WebDriverWait(browser, 10).until(
        lambda _: browser.find_elements("css selector", ".updatemenu-dropdown-button")
    )
    next(b for b in buttons if b.get_attribute("textContent").startswith("Displacement")).click()
    wait_for_change(browser, turned)
    assert CASE in browser.find_element("css selector", "#view .gtitle").text

    curve = browser.find_element("css selector", "#convergence .scatterlayer .trace")
    assert len(curve.find_elements("css selector", ".point")) == result.iterations + 1
    browser.find_element("tag name", "summary").click()
    cells = [cell.text for cell in browser.find_elements("tag name", "td")]
    margin = f"{1 - 2 * result.objective / 1e3:.2%}"
    assert {NAME, CASE, "Volume() unchanged", "active", margin, "Clamp(region=at(y=0))"} <= set(
        cells
    )
    assert browser.title == NAME
    assert browser.find_elements("css selector", "b, i, img[onerror]") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


def test_any_picture_can_be_a_page(result, browser, tmp_path):
    result.shell.geometry.plot(tmp_path / "wing.html")
    opened(browser, tmp_path / "wing.html")
    legend = [item.text for item in browser.find_elements("css selector", ".legendtext")]
    assert legend == ["junctions", "face numbers"]
    assert browser.get_log("browser") == []


def test_a_report_needs_its_ending(result, tmp_path):
    with pytest.raises(gf.GoldfishError, match=r"ending \.html"):
        result.report(tmp_path / "wing.pdf")


def test_a_shell_that_cannot_be_solved_is_still_saved_and_reported(tmp_path):
    loose = gf.Shell(gf.plate().refine(elements=1), STEEL, 0.01)
    gf.Problem(loose, [gf.PatchThickness((1e-3, 0.1))], gf.Mass()).optimize().save(tmp_path / "r")
    gf.load_result(tmp_path / "r").report(tmp_path / "r.html")
    assert "could not be analysed" in (tmp_path / "r.html").read_text("utf-8")
