"""The fix flow: show the changes that cure an issue, and write only those."""

from functools import partial
from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.helpers import issue_registry as ir
import voluptuous as vol

from ..const import DOMAIN
from ..jk.errors import JkError, LinkError
from ..jk.plans import Change, Plan
from ..runtime.apply import async_carry_out, exact_plan, planned
from ..runtime.pack import PACKS
from ..runtime.texts import names, reason, setting_name, setting_value

_IGNORE = "ignore"


class FixFlow(RepairsFlow):
    """Previews a piece of advice as writes, and makes them on confirmation."""

    def __init__(self, pack_id: str, advice: str) -> None:
        self._pack_id, self._advice = pack_id, advice
        self._previewed: list[Change] | None = None

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        """Start with the preview."""
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Show the changes; write them if they are still the ones that were shown."""
        if user_input and user_input[_IGNORE]:
            ir.async_ignore_issue(self.hass, DOMAIN, self.issue_id, True)
            return self.async_abort(reason="ignored")
        try:
            return await self._async_fix(confirmed=user_input is not None)
        except JkError as error:
            placeholders = {"reason": reason(self.hass, error)}
            return self.async_abort(reason="failed", description_placeholders=placeholders)

    async def _async_fix(self, *, confirmed: bool) -> RepairsFlowResult:
        if (pack := self.hass.data.get(PACKS, {}).get(self._pack_id)) is None:
            raise LinkError("offline")

        def plan() -> Plan:
            advice = pack.adviser.advice.get(self._advice)
            return exact_plan(pack, advice.fix if advice else {})

        if confirmed:
            async with planned([pack], lambda _: plan()) as plans:
                if plans[pack].changes == self._previewed:
                    await async_carry_out(plans, None)
                    return self.async_create_entry(data={})
        self._previewed = plan().changes
        if not (advice := pack.adviser.advice.get(self._advice)) or not self._previewed:
            return self.async_abort(reason="gone")
        show = partial(setting_value, self.hass)
        lines = (
            f"- {setting_name(self.hass, key)}: {show(key, old)} → **{show(key, new)}**"
            for key, old, new in self._previewed
        )
        return self.async_show_form(
            step_id="confirm",
            data_schema=vol.Schema({vol.Optional(_IGNORE, default=False): bool}),
            description_placeholders={
                **names(pack.display_name),
                **advice.details,
                "changes": "\n".join(lines),
            },
        )
