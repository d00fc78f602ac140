"""Serve the dashboard card, and have the frontend load it."""

from pathlib import Path
import zlib

from homeassistant.components.frontend import add_extra_js_url
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant

from ..const import DOMAIN

_FOLDER = Path(__file__).parents[1] / "www"
_MODULE = "jikong-bms-card.js"


def _fingerprint() -> int:
    return zlib.crc32(b"".join(file.read_bytes() for file in sorted(_FOLDER.glob("*.js"))))


async def async_register_card(hass: HomeAssistant) -> None:
    """Register the card, if there is a frontend."""
    if "frontend" not in hass.config.components:
        return
    # In the path and not in a query, so that the modules it imports are renewed with it.
    url = f"/{DOMAIN}/{await hass.async_add_executor_job(_fingerprint):08x}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(_FOLDER))])
    add_extra_js_url(hass, f"{url}/{_MODULE}")
