import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("no Chromium on the PATH; install it to test the HTML report in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, sweep):
    """The report, offline and at phone width. It must raise no error and ask for nothing."""
    page = browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
    events = []
    page.on(
        "request", lambda request: events.append(request.url) if request.url[:4] == "http" else None
    )
    page.on("pageerror", lambda error: events.append(error))
    page.on("dialog", lambda dialog: (events.append(dialog), dialog.dismiss()))
    page.goto((sweep.folder / "report.html").as_uri())
    yield page
    page.close()
    assert events == []


def test_the_page_works_offline_at_phone_width(page, hostile):
    assert hostile in page.inner_text("h1")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator(".formula img").count() >= 4
    assert page.evaluate(
        "[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
    )

    table = page.locator("figure[id$=results] table").first
    assert not table.is_visible()
    page.locator("details:has(figure[id$=results]) summary").first.click()
    for is_reversed in (False, True):
        table.get_by_role("button", name="H¹ error").click()
        errors = [float(text) for text in table.locator("td:nth-child(6)").all_inner_texts()]
        assert errors == sorted(errors, reverse=is_reversed)

    for name, start in (("SVG", b"<?xml"), ("PDF", b"%PDF")):
        with page.expect_download() as download:
            page.get_by_role("link", name=name, exact=True).first.click()
        assert download.value.path().read_bytes().startswith(start)


def test_a_click_on_the_legend_hides_a_curve_in_that_figure_alone(page):
    figure, other = (page.locator(f"figure[id$=k-5-{x}]") for x in ("dof", "seconds"))
    key = figure.get_by_role("button", name="fem-p1")
    curve = "[data-series=fem-p1]:visible"
    shown = figure.locator(curve).count()
    assert shown >= 2
    key.click()
    assert (figure.locator(curve).count(), key.get_attribute("aria-pressed")) == (0, "false")
    assert figure.locator("[data-series^=oga]:visible").count() >= 2
    assert other.locator(curve).count() >= 2
    key.press("Enter")
    assert figure.locator(curve).count() == shown


def test_pointing_at_a_marker_shows_its_values(page, sweep):
    page.set_viewport_size({"width": 1100, "height": 800})
    row = sweep.frame.query("solver == 'fem-p1' and case == 'k=5'").iloc[-1]
    marker = page.locator("figure[id$=k-5-dof] [data-series=fem-p1] [data-tip]").last
    marker.scroll_into_view_if_needed()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    marker.hover(force=True)
    tip = page.get_by_role("tooltip")
    assert f"H¹ error {row['h1']:.3e}\n{row['dof']} dof" in tip.inner_text()
    page.mouse.move(0, 0)
    assert not tip.is_visible()
