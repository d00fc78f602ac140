"""Describe changed settings in the activity log."""

from collections.abc import Callable

from homeassistant.components.logbook.const import LOGBOOK_ENTRY_MESSAGE, LOGBOOK_ENTRY_NAME
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from .const import DOMAIN, EVENT_SETTING_CHANGED
from .runtime.texts import setting_name, setting_value, translate


@callback
def async_describe_events(
    hass: HomeAssistant,
    async_describe_event: Callable[[str, str, Callable[[Event], dict[str, str]]], None],
) -> None:
    """Describe our event."""

    @callback
    def describe(event: Event) -> dict[str, str]:
        data, key = event.data, event.data["setting"]
        device = dr.async_get(hass).async_get(data[ATTR_DEVICE_ID])
        template = translate(hass, "common", f"changed_{data['source']}")
        return {
            LOGBOOK_ENTRY_NAME: (device and (device.name_by_user or device.name)) or "JK BMS",
            LOGBOOK_ENTRY_MESSAGE: (template or "{setting}: {old} → {new}").format(
                setting=setting_name(hass, key),
                old=setting_value(hass, key, data["old"]),
                new=setting_value(hass, key, data["new"]),
            ),
        }

    async_describe_event(DOMAIN, EVENT_SETTING_CHANGED, describe)
