"""The site on a loopback port, and its pages in a real browser."""

import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import uvicorn

from epiloom.service.limits import Limits
from epiloom.service.site import Site
from epiloom.store.database import Database
from epiloom.web.app import create_app
from epiloom.web.guards import Access

ROOMY = Limits(posts_a_minute=100_000)


@dataclass
class Live:
    url: str
    site: Site

    def client(self, **options):
        """A new visitor."""
        return httpx.Client(base_url=self.url, timeout=300, trust_env=False, **options)

    @contextmanager
    def page(self, browser, path, width=1280, expected_errors=(), **options):
        """A console error, a dialog or a request to anywhere else is a failure."""
        context = browser.new_context(viewport={"width": width, "height": 900}, **options)
        context.set_default_timeout(180_000)  # a first run compiles
        page, faults = context.new_page(), []

        def refuse(route):
            faults.append(f"request for {route.request.url}")
            route.abort()

        context.route(lambda url: not url.startswith(f"{self.url}/"), refuse)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
        try:
            page.goto(self.url + path)
            page.wait_for_selector("main:not(:has([data-reload-after]))")
            page.wait_for_load_state()
            yield page
        finally:
            context.close()
        assert [one for one in faults if not any(known in one for known in expected_errors)] == []


def finished(client, response):
    """The status of the job that this response started, once it has ended."""
    assert response.is_success, response.text
    job = response.json()
    while job["state"] in ("queued", "running"):
        job = client.get(f"/api/v1/jobs/{job['id']}", params={"wait": 10}).json()
    return job


@contextmanager
def serving(db, limits=ROOMY, access=None, geojson=None, warm=False):
    with socket.create_server(("127.0.0.1", 0)) as listener, Database(db) as database:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        site = Site(database, limits, geojson)
        if not warm:  # so that a test pays only for the pages it opens
            site._warm = lambda: None
        config = uvicorn.Config(create_app(site, access or Access()), log_level="warning")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        while thread.is_alive() and not server.started:
            time.sleep(0.01)
        try:
            yield Live(f"http://127.0.0.1:{listener.getsockname()[1]}", site)
        finally:
            server.should_exit = True
            thread.join(30)
