"""What a wired entry is called, and the issue that offers it a better name for its port."""

import asyncio
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qs

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..jk.links.adapters import stable_name
from ..jk.links.base import Link
from .texts import names

PORT_NAME = "port_name"

_LOOK_PERIOD = 30


def place_name(hass: HomeAssistant, data: Mapping[str, Any]) -> str:
    """Return where a cable ends, for a title. An ESPHome URL's key is left out."""
    if CONF_HOST in data:
        return str(data[CONF_HOST])
    address, _, query = str(data[CONF_PORT]).partition("?")
    place = address.rstrip("/").rpartition("/")[2]
    if address.startswith("esphome-hass:") and (
        proxy := hass.config_entries.async_get_entry(place)
    ):
        place = proxy.title
    return ", ".join([place, *parse_qs(query).get("port_name", [])])


@callback
def async_watch_port_name(hass: HomeAssistant, entry: ConfigEntry, link: Link) -> None:
    """Raise or clear the issue, once it is known which adapter is the entry's."""
    issue_id, stored = f"{entry.entry_id}-{PORT_NAME}", str(entry.data.get(CONF_PORT))

    async def check() -> None:
        while not any(map(link.answers, link.boards.values())):  # noqa: ASYNC110 - no hurry
            await asyncio.sleep(_LOOK_PERIOD)
        if (better := await hass.async_add_executor_job(stable_name, stored)) == stored:
            ir.async_delete_issue(hass, DOMAIN, issue_id)
            return
        ir.async_create_issue(
            hass,
            DOMAIN,
            issue_id,
            data={"entry": entry.entry_id, PORT_NAME: better},
            is_fixable=True,
            severity=ir.IssueSeverity.WARNING,
            translation_key=PORT_NAME,
            translation_placeholders=names(entry.title),
        )

    if stored.startswith("/"):
        entry.async_create_background_task(hass, check(), PORT_NAME)
    else:
        ir.async_delete_issue(hass, DOMAIN, issue_id)
