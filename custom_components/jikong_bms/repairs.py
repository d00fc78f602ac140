"""The flow for each issue that can be fixed."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow
from homeassistant.core import HomeAssistant

from .flows.fix import FixFlow


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None
) -> RepairsFlow:
    """Return the flow for a fixable issue."""
    assert data is not None
    return FixFlow(data["pack"], data["advice"])
