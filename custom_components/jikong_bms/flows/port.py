"""The fix flow that stores a better name for an entry's port."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.const import CONF_PORT
import voluptuous as vol

from ..jk.links.adapters import stable_name
from ..runtime.texts import names, plain


class PortNameFlow(RepairsFlow):
    """Shows both names, and swaps them if the new one still leads to the same adapter."""

    def __init__(self, entry_id: str, better: str) -> None:
        self._entry_id, self._better = entry_id, better

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        """Start with the question."""
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Ask, and then store the name."""
        entries = self.hass.config_entries
        entry = entries.async_get_entry(self._entry_id)
        stored = entry.data.get(CONF_PORT) if entry else None
        if (
            entry is None
            or not isinstance(stored, str)
            or await self.hass.async_add_executor_job(stable_name, stored) != self._better
        ):
            return self.async_abort(reason="changed")
        if user_input is None:
            ports = {"old": plain(stored), "new": plain(self._better)}
            return self.async_show_form(
                step_id="confirm",
                data_schema=vol.Schema({}),
                description_placeholders=names(entry.title) | ports,
            )
        entries.async_update_entry(entry, data={**entry.data, CONF_PORT: self._better})
        entries.async_schedule_reload(entry.entry_id)
        return self.async_create_entry(data={})
