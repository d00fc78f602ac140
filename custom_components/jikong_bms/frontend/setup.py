"""Register the WebSocket commands, serve the modules in `www`, and have them loaded."""

from pathlib import Path
import zlib

from homeassistant.components import websocket_api
from homeassistant.components.frontend import add_extra_js_url
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from .live import subscribe
from .panel import async_keep_panel
from .settings import COMMANDS

_FOLDER = Path(__file__).parents[1] / "www"


def _fingerprint() -> int:
    return zlib.crc32(b"".join(file.read_bytes() for file in sorted(_FOLDER.rglob("*.js"))))


async def async_setup_frontend(hass: HomeAssistant) -> None:
    """Register the commands and, if there is a frontend, the card and the page."""
    for command in (subscribe, *COMMANDS):
        websocket_api.async_register_command(hass, command)
    if "frontend" not in hass.config.components:
        return
    # In the path and not in a query, so that the modules they import are renewed with them.
    url = f"/{DOMAIN}/{await hass.async_add_executor_job(_fingerprint):08x}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(_FOLDER))])
    add_extra_js_url(hass, f"{url}/jikong-bms-card.js")
    await async_keep_panel(hass, f"{url}/page/panel.js")
