"""The options: update interval and passcode."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import UnitOfTime
from homeassistant.helpers.selector import NumberSelector, NumberSelectorConfig, NumberSelectorMode
import voluptuous as vol

from ..const import (
    CONF_LINK,
    CONF_PASSCODES,
    CONF_UPDATE_INTERVAL,
    DEFAULT_UPDATE_INTERVAL,
    LinkType,
)
from ..jk.errors import JkError
from ..runtime.hub import JkConfigEntry
from ..runtime.roster import rows_of
from .base import control_field, typed_passcode, with_passcode

_MONITOR_ONLY = "monitor_only"
_INTERVAL = NumberSelector(
    NumberSelectorConfig(
        min=1, max=60, mode=NumberSelectorMode.BOX, unit_of_measurement=UnitOfTime.SECONDS
    )
)


async def async_with_passcode(
    entry: JkConfigEntry, options: Mapping[str, Any], user_input: Mapping[str, Any]
) -> dict[str, Any]:
    """Return options with the passcode in a form, checked against the entry's boards."""
    if entry.state is ConfigEntryState.LOADED and typed_passcode(user_input):
        await entry.runtime_data.async_wake()
    boards = entry.runtime_data.boards if entry.state is ConfigEntryState.LOADED else []
    return with_passcode(options, user_input, boards)


class JkOptionsFlow(OptionsFlowWithReload):
    """An empty passcode field changes nothing, so that no edit loses control by accident."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show and take the options."""
        entry, errors = self.config_entry, {}
        if user_input is not None:
            options = dict(entry.options)
            if CONF_UPDATE_INTERVAL in user_input:
                options[CONF_UPDATE_INTERVAL] = user_input[CONF_UPDATE_INTERVAL]
            try:
                if user_input.get(_MONITOR_ONLY):
                    return self.async_create_entry(data=options | {CONF_PASSCODES: []})
                options = await async_with_passcode(entry, options, user_input)
                return self.async_create_entry(data=options)
            except JkError as error:
                errors["base"] = error.key

        interval = (user_input or entry.options).get(CONF_UPDATE_INTERVAL, DEFAULT_UPDATE_INTERVAL)
        fields: dict[Any, Any] = {}
        if [row.joined for row in rows_of(entry)] != [True]:  # else it has no device to update
            fields[vol.Required(CONF_UPDATE_INTERVAL, default=interval)] = _INTERVAL
        if entry.data[CONF_LINK] != LinkType.BANK:
            fields |= control_field(entry.data, entry.options)
        if entry.options.get(CONF_PASSCODES):
            fields[vol.Optional(_MONITOR_ONLY, default=False)] = bool
        return self.async_show_form(step_id="init", data_schema=vol.Schema(fields), errors=errors)
