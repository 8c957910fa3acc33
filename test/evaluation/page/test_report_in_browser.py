import math
from dataclasses import replace

import numpy as np
import pytest
from browser import Browser
from reports import HOSTILE, ORIGIN, crossing, map_file, page_of, run_of, two_floors, with_recording

from indoor_loc.estimate import Estimate, Finding
from indoor_loc.evaluation.site_report import SiteReport
from indoor_loc.evaluation.verdict import of_findings
from indoor_loc.site import Site

FINDING = Finding(
    "site", f"{HOSTILE[1]} has moved </script><script>alert(1)</script>", (HOSTILE[1],), ORIGIN + 7
)
ELLIPSE_95 = math.sqrt(-2 * math.log(0.05))


@pytest.fixture(scope="module")
def browser():
    browser = Browser()
    yield browser
    browser.driver.quit()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    maps = (map_file(folder / f"{k}.yaml", np.full((10 + k, 20), 254), 1, (0, 0, 0)) for k in range(2))
    page_of(run_of(two_floors(*maps), crossing(), findings=(FINDING,), notices=("<hr>",)), folder)
    return folder / "report.html"


@pytest.fixture
def page(browser, report):
    """Loaded once, and put back to 7 s of the whole run by its own button."""
    if browser.driver.current_url != report.as_uri():
        browser.open(report)
    browser.run("scrollTo(0, 0)")
    browser.find("#verdict button").click()
    browser.settle()
    yield browser
    assert browser.errors() == []


def now(page):
    return float(page.text("#now").removesuffix(" s"))


def robot_is_at(page, x, y):
    return page.until(
        lambda: math.dist((page.drawn("robot") or [[0, 0]])[0][:2], page.pixel("#plan", x, y)) < 1.5
    )


def view(page):
    return np.array(page.chart("#plan", "[chart.layout.xaxis.range, chart.layout.yaxis.range]"))


def test_the_verdict_is_first_and_ids_and_messages_are_text(page):
    assert page.text("main > :first-child h2") == "The installation has a fault"
    assert FINDING.message in page.text("#verdict")
    assert now(page) == 7
    assert (page.text("h1"), page.text(".notices p")) == ("<u>run", "<hr>")
    assert page.texts("td button") == page.texts("#source option") == HOSTILE
    assert sorted(page.texts("#plan .textpoint")) == sorted(HOSTILE[:4])
    assert page.texts("#range-residuals .ytick text")[1:5] == HOSTILE[1:5]
    assert page.texts("#floors button") == page.texts("#floor .ytick text") == ["<i>G", "=Up"]
    assert page.texts("img, u, hr, svg tspan[style*=bold]") == []


def test_the_page_may_load_nothing_and_run_no_other_script(page, free_port):
    blocked = page.driver.execute_async_script(
        """const [address, done] = arguments, blocked = new Set();
        addEventListener("securitypolicyviolation", (event) => {
          if (blocked.add(event.effectiveDirective).size === 3) done([...blocked].sort());
        });
        fetch(address).catch(() => {});
        new Image().src = address;
        document.head.append(element("script", { textContent: "window.ran = true" }));""",
        f"http://127.0.0.1:{free_port}/",
    )
    assert blocked == ["connect-src", "img-src", "script-src-elem"]
    assert page.run("return window.ran") is None
    assert page.errors(), "which also shows that the log is heard"


def test_dragging_the_slider_moves_the_robot_its_ellipse_its_ranges_and_the_cursors(page):
    page.press("td button", "007")
    box = page.run("return document.getElementById('slider').getBoundingClientRect()")
    page.drag(
        *((box["x"] + share * box["width"], box["y"] + box["height"] / 2) for share in (0.35, 0.5, 0.6))
    )
    time = now(page)
    assert time == pytest.approx(12, abs=0.2)
    robot_is_at(page, time, 5)
    metre = page.pixel("#plan", 1, 0)[0] - page.pixel("#plan", 0, 0)[0]
    size = 2 * ELLIPSE_95 * metre * np.array((0.4, 0.2))
    np.testing.assert_allclose(page.drawn("ellipse"), [[*page.pixel("#plan", time, 5), *size]], atol=1.5)
    assert len(page.drawn("ranges")) == 3
    level_range = math.sqrt((math.hypot(time, 5, 2) + 0.3) ** 2 - 2**2)
    circle = page.chart("#plan", "chart.data.find((trace) => trace.name === 'chosen').x")
    assert max(filter(None, circle)) == pytest.approx(level_range, abs=0.02)
    for panel, readout in {
        "position": f"{time / 100:.3f} m · 95 % bound 0.979 m",
        "height": "+0.100 m · 95 % bound ±0.196 m",
        "heading": "+2.0° · 95 % bound ±11.2°",
        "source": "+0.30 m",
    }.items():
        assert page.text(f"#{panel} output") == readout
        cursor = page.find(f"#{panel} .cursor").rect["x"]
        assert cursor == pytest.approx(page.pixel(f"#{panel} .chart", time, 0)[0], abs=1.5)


def test_the_plan_pans_zooms_and_takes_clicks(page):
    fitted = view(page)
    page.drag(*(page.pixel("#plan", x, 2) for x in (10, 9, 8)))
    page.until(lambda: np.allclose(view(page) - fitted, [[2, 2], [0, 0]], atol=0.1))
    assert now(page) == 7, "a drag is no click"
    page.scroll(page.pixel("#plan", 10, 5), -300)
    page.until(lambda: np.ptp(view(page)[0]) < 0.95 * np.ptp(fitted[0]))
    image = page.run(
        "const b = document.querySelector('#plan image').getBoundingClientRect(); return [b.x, b.y]"
    )
    np.testing.assert_allclose(image, page.pixel("#plan", 0, 10), atol=1.5)
    page.drag(page.pixel("#plan", 11, 5))
    assert now(page) == pytest.approx(11, abs=0.11)
    robot_is_at(page, now(page), 5)
    page.drag(page.pixel("#plan", 20, 10))
    assert page.text("tr.chosen button") == page.text("#source option:checked") == "$x$"
    page.press("#fit", "Fit")
    np.testing.assert_allclose(view(page), fitted, atol=0.01)


def test_the_plots_zoom_together_and_a_click_goes_to_the_robots_floor(page):
    page.drag(*(page.pixel("#position .chart", time, 0.5) for time in (10, 14, 18)))
    span = page.until(lambda: (own := page.chart("#source .chart", "chart.layout.xaxis.range"))[0] and own)
    assert span == pytest.approx([10, 18], abs=0.1)
    assert page.until(lambda: now(page) > 9.8)
    page.drag(page.pixel("#range-residuals .chart", 17, 4))
    assert now(page) == pytest.approx(17, abs=0.11)
    robot_is_at(page, now(page), 5)
    assert (page.text("#floors [aria-pressed=true]"), page.text("#floor output")) == ("=Up", "=Up · true =Up")
    assert page.text("#source option:checked") == "&amp;"
    assert sorted(page.texts("#plan .textpoint")) == ["&amp;", "<img src=x onerror=…"]
    assert page.chart("#plan", "chart.layout.images[0].sizey") == 11
    page.press("#floors button", "<i>G")
    assert (page.drawn("robot"), page.chart("#plan", "chart.layout.images[0].sizey")) == ([], 10)
    page.find("#whole-run").click()
    assert page.chart("#heading .chart", "chart.layout.xaxis.range") == [0, 20]


def test_the_track_is_coloured_by_error_or_by_claim_and_plays(page):
    starts = "chart.data.filter((trace) => trace.name === 'track').map((trace) => trace.x[0])"
    np.testing.assert_allclose(page.chart("#plan", starts), np.arange(6) * 2.5, atol=0.21)
    page.press("#colours button", "Claimed bound")
    assert (page.chart("#plan", starts), page.text("#scale").split()[1]) == ([0], "0.98")
    page.press("#colours button", "Error")
    page.find("#play").click()
    page.until(lambda: now(page) > 7.1)
    page.find("#play").click()


def test_lone_fixes_without_truth_or_anchors_fit_a_telephone(browser, tmp_path):
    fixes = [Estimate.of_position(p.stamp, p.position, np.eye(3)) for p in crossing()[::40]]
    page_of(with_recording(run_of(Site(), fixes), truth=None), tmp_path)
    browser.open(tmp_path / "report.html", width=380)
    assert browser.texts(".panel h2") == ["Claimed 95 % bound", "Height"]
    assert len(browser.drawn("track")) == 6
    assert browser.run("return document.documentElement.scrollWidth") <= 380
    browser.drag(browser.pixel("#plan", 8, 5))
    assert now(browser) == 8


def test_anchors_are_shown_as_listed_and_as_found(browser, tmp_path):
    listed = two_floors()
    moved = replace(listed.anchors[HOSTILE[1]], position=(17, 4, 2))
    found = replace(listed, anchors={**listed.anchors, HOSTILE[1]: moved})
    SiteReport("", "", of_findings([FINDING], []), listed, found).write(tmp_path / "report.html")
    browser.open(tmp_path / "report.html")
    assert browser.texts("tr.fault td") == [
        HOSTILE[1],
        "<i>G",
        "20.00, 0.00, 2.00",
        "17.00, 4.00, 2.00",
        "5.00",
    ]
    np.testing.assert_allclose(browser.drawn("listed")[0][:2], browser.pixel("#plan", 20, 0), atol=1.5)
    browser.drag(browser.pixel("#plan", 17, 4))
    assert browser.text("tr.chosen button") == HOSTILE[1]
    browser.press("td button", "&amp;")
    assert (browser.text("#floors [aria-pressed=true]"), browser.drawn("listed")) == ("=Up", [])
    assert browser.errors() == []
