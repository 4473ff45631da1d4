"""Reports in a real browser."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
ALL_DRAWN = """() => [...document.querySelectorAll('.chart')]
    .filter(chart => !chart.closest('details:not([open])'))
    .every(chart => chart.querySelector('svg g path, svg g line'))"""


@contextmanager
def chromium():
    executable = shutil.which("chromium")
    if executable is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        yield browser
        browser.close()


def wait_for_charts(page):
    for _ in range(300):
        if page.evaluate(ALL_DRAWN):
            return
        page.wait_for_timeout(100)
    pytest.fail("the charts were not drawn")


@contextmanager
def opened(browser, path, width=1100, **options):
    """The page with its charts drawn. A console error, a dialog or any request is a failure."""
    page = browser.new_page(viewport={"width": width, "height": 900}, **options)
    faults = []

    def refuse_others(route):
        if route.request.url == path.as_uri():
            route.continue_()
        else:
            faults.append(f"request for {route.request.url}")
            route.abort()

    page.route("**/*", refuse_others)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
    try:
        page.goto(path.as_uri())
        wait_for_charts(page)
        yield page
    finally:
        page.close()
        assert not faults, faults
