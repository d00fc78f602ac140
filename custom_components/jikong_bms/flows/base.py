"""What adding and reconfiguring have in common, on every link."""

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    UnknownEntry,
)
from homeassistant.helpers.selector import TextSelector, TextSelectorConfig, TextSelectorType
import voluptuous as vol

from ..const import CONF_PASSCODE, CONF_PASSCODES
from ..jk import passcode
from ..jk.board import Board
from ..jk.errors import RefusedError
from ..runtime.roster import Pack, stored

PASSCODE_FIELD = {
    vol.Optional(CONF_PASSCODE): TextSelector(
        TextSelectorConfig(type=TextSelectorType.PASSWORD, autocomplete="off")
    )
}


def typed_passcode(user_input: Mapping[str, Any]) -> str:
    """Return the passcode in a form; empty if there is none."""
    typed = user_input.get(CONF_PASSCODE, "")
    if (
        len(typed) > 10 * passcode.MAX_LENGTH
        or len(text := passcode.normalize(typed)) > passcode.MAX_LENGTH
    ):
        raise RefusedError("passcode_too_long")
    return text


def with_passcode(
    options: Mapping[str, Any], user_input: Mapping[str, Any], boards: Iterable[Board | None]
) -> dict[str, Any]:
    """Return options that also unlock the boards with the passcode in a form, if there is one."""
    if not (typed := typed_passcode(user_input)):
        return dict(options)
    identities = [board and board.identity for board in boards]
    if not any(identities):
        raise RefusedError("passcode_unchecked")
    theirs = [identity.passcode for identity in identities if identity]
    digest = passcode.digest(typed)
    if not any(passcode.matches(digest, own) for own in theirs):
        raise RefusedError("wrong_passcode")
    # The packs of a line may differ. One that is away just now may still need its passcode.
    kept = [
        known
        for known in options.get(CONF_PASSCODES, [])
        if not passcode.matches(known, typed)
        and (not all(identities) or any(passcode.matches(known, own) for own in theirs))
    ]
    return {**options, CONF_PASSCODES: [*kept, digest]}


class BaseFlow(ConfigFlow):
    """Ends in a new entry, or in a new link for the entry being reconfigured."""

    @property
    def _entry(self) -> ConfigEntry | None:
        return self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None

    @property
    def _options(self) -> Mapping[str, Any]:
        return self._entry.options if self._entry else {}

    @asynccontextmanager
    async def _entry_paused(self) -> AsyncIterator[None]:
        """Have the entry being reconfigured let go: a board or port takes only one client."""
        entry = self._entry
        if entry is None or entry.state is not ConfigEntryState.LOADED:
            yield
            return
        try:
            await self.hass.config_entries.async_unload(entry.entry_id)
            yield
        finally:
            with suppress(UnknownEntry):  # it was deleted meanwhile
                self.hass.config_entries.async_schedule_reload(entry.entry_id)

    def _finish(
        self, title: str, data: dict[str, Any], packs: list[Pack], options: dict[str, Any]
    ) -> ConfigFlowResult:
        data = data | stored(packs)
        if entry := self._entry:
            return self.async_update_reload_and_abort(
                entry, unique_id=self.unique_id, data=data, options=options
            )
        return self.async_create_entry(title=title, data=data, options=options)
