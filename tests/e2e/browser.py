"""Chromium on the demo's dashboard."""

from contextlib import asynccontextmanager
import re
import shutil
from urllib.parse import urljoin

from playwright.async_api import async_playwright, expect

from .api import DOMAIN, PATIENCE

TAG = "jikong-bms-card"
DASHBOARD = "jk-bms"
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

expect.set_options(timeout=PATIENCE * 1000)


class Screen:
    def __init__(self, api, page):
        self.api, self.page = api, page
        self.errors = []
        page.on("pageerror", lambda error: self._note(f"{error.message} {error.stack}"))
        page.on("console", self._on_console)

    def _on_console(self, message):
        if message.type in ("error", "warning"):
            self._note(f"{message.text} {message.location['url']}")

    def _note(self, text):
        if DOMAIN in text or TAG in text:
            self.errors.append(text)

    async def show(self, *devices, query=""):
        """Open a second view with a card for each device, and return the cards."""
        cards = [
            {"type": f"custom:{TAG}", "device_id": self.api.devices.get(key, key)}
            for key in devices
        ]
        view = {"type": "sections", "sections": [{"type": "grid", "cards": cards}]}
        own = (await self.api.send("lovelace/config", url_path=DASHBOARD))["views"][0]
        config = {"views": [own, view]}
        await self.api.send("lovelace/config/save", url_path=DASHBOARD, config=config)
        await self.page.goto(f"/{DASHBOARD}/1{query}")
        found = self.page.locator(TAG)
        await expect(found.locator("ha-card")).to_have_count(len(cards))
        return await found.all()

    async def module_url(self):
        """Return the address from which the frontend loads the card."""
        path = re.search(f"/{DOMAIN}/\\w+/{TAG}.js", await self.page.content())[0]
        return urljoin(self.page.url, path)


@asynccontextmanager
async def open_screen(demo, api, **options):
    """Yield a page that logs itself in. An error from the card's modules fails the test."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=_FLAGS
        )
        page = await browser.new_page(base_url=demo.url, service_workers="block", **options)
        page.set_default_timeout(PATIENCE * 1000)
        # Home Assistant would fetch other integrations' icons from the internet.
        await page.route(
            re.compile(f"/api/brands/(?!integration/{DOMAIN}/)"), lambda route: route.abort()
        )
        screen = Screen(api, page)
        yield screen
        await browser.close()
    assert screen.errors == []
