"""The options: update interval and passcode."""

from typing import Any

from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_PROTOCOL, UnitOfTime
from homeassistant.helpers.selector import NumberSelector, NumberSelectorConfig, NumberSelectorMode
import voluptuous as vol

from ..const import (
    CONF_LINK,
    CONF_PASSCODES,
    CONF_UPDATE_INTERVAL,
    DEFAULT_UPDATE_INTERVAL,
    LinkType,
)
from ..jk.board import Board
from ..jk.errors import JkError
from ..jk.links.scan import Protocol
from ..runtime.hub import JkConfigEntry
from .base import PASSCODE_FIELD, with_passcode

_MONITOR_ONLY = "monitor_only"
_INTERVAL = NumberSelector(
    NumberSelectorConfig(
        min=1, max=60, mode=NumberSelectorMode.BOX, unit_of_measurement=UnitOfTime.SECONDS
    )
)


def boards_of(entry: JkConfigEntry) -> list[Board | None]:
    """Return the boards against which a passcode can be checked now."""
    return entry.runtime_data.boards if entry.state is ConfigEntryState.LOADED else []


class JkOptionsFlow(OptionsFlowWithReload):
    """An empty passcode field changes nothing, so that no edit loses control by accident."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show and take the options."""
        entry, errors = self.config_entry, {}
        if user_input is not None:
            options = {**entry.options, CONF_UPDATE_INTERVAL: user_input[CONF_UPDATE_INTERVAL]}
            try:
                if user_input.get(_MONITOR_ONLY):
                    return self.async_create_entry(data=options | {CONF_PASSCODES: []})
                return self.async_create_entry(
                    data=with_passcode(options, user_input, boards_of(entry))
                )
            except JkError as error:
                errors["base"] = error.key

        interval = (user_input or entry.options).get(CONF_UPDATE_INTERVAL, DEFAULT_UPDATE_INTERVAL)
        fields: dict[Any, Any] = {vol.Required(CONF_UPDATE_INTERVAL, default=interval): _INTERVAL}
        if entry.data[CONF_LINK] != LinkType.BANK and entry.data.get(CONF_PROTOCOL) != Protocol.BUS:
            fields |= PASSCODE_FIELD
        if entry.options.get(CONF_PASSCODES):
            fields[vol.Optional(_MONITOR_ONLY, default=False)] = bool
        return self.async_show_form(step_id="init", data_schema=vol.Schema(fields), errors=errors)
