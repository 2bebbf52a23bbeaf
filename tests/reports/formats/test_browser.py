import shutil

import pytest
from playwright.sync_api import sync_playwright


def test_the_page_works_offline_at_phone_width(sweep, hostile):
    browser_path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if browser_path is None:
        pytest.skip("no Chromium on the PATH; install it to test the HTML report in a browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path)
        page = browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
        events = []
        page.on(
            "request",
            lambda request: events.append(request.url) if request.url[:4] == "http" else None,
        )
        page.on("pageerror", lambda error: events.append(error))
        page.on("dialog", lambda dialog: (events.append(dialog), dialog.dismiss()))
        page.goto((sweep.folder / "report.html").as_uri())

        assert hostile in page.inner_text("h1")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.locator(".formula img").count() >= 4
        assert page.evaluate(
            "[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
        )

        table = page.locator("figure[id$=results] table").first
        for is_reversed in (False, True):
            table.get_by_role("button", name="H¹ error").click()
            errors = [float(text) for text in table.locator("td:nth-child(6)").all_inner_texts()]
            assert errors == sorted(errors, reverse=is_reversed)

        for name, start in (("SVG", b"<?xml"), ("PDF", b"%PDF")):
            with page.expect_download() as download:
                page.get_by_role("link", name=name, exact=True).first.click()
            assert download.value.path().read_bytes().startswith(start)
        assert events == []
