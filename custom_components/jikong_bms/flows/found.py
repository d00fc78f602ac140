"""Show the boards found on a cable, and make them an entry's packs."""

from collections.abc import Mapping
from dataclasses import replace
import os
from typing import Any, Self, override

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_HOST, CONF_PORT, CONF_PROTOCOL
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers import selector
import voluptuous as vol

from ..const import CONF_LINK, LinkType
from ..jk.board import Board
from ..jk.errors import JkError
from ..jk.links.scan import Protocol
from ..runtime.hub import added_elsewhere
from ..runtime.roster import Pack, carried_over, packs_elsewhere, packs_of
from ..runtime.texts import plain, translate
from .base import PASSCODE_FIELD, BaseFlow, with_passcode

_WHICH = "pack_address"


def _endpoint(data: Mapping[str, Any]) -> str | None:
    """Return what is the same for every name of one port or gateway."""
    if data.get(CONF_LINK) == LinkType.MODBUS_TCP:
        return f"{data[CONF_HOST]}:{data[CONF_PORT]}"
    if (port := data.get(CONF_PORT)) is None:
        return None
    if port.startswith("/"):
        return str(os.path.realpath(port))
    return str(port.partition("://")[2].replace("[", "").replace("]", ""))


def _describe(board: Board) -> str:
    identity, status = board.identity, board.status
    parts = [identity.name, identity.model, identity.firmware] if identity else []
    if status and status.voltage is not None:
        parts.append(f"{len(status.cell_voltages)}S, {status.voltage:.1f} V")
    if status and status.state_of_charge is not None:
        parts.append(f"{status.state_of_charge} %")
    return " · ".join(dict.fromkeys(filter(None, parts)))


class FoundSteps(BaseFlow):
    """The last step for a cable. The search fills in the link's `_data` and the `_boards`."""

    _data: dict[str, Any]
    _boards: list[Board]
    _claimed: str | None = None

    @override
    def is_matching(self, other_flow: Self) -> bool:
        """Say whether another flow is busy with the same port."""
        return self._claimed == other_flow._claimed

    async def _async_claim(self) -> None:
        """Abort if an entry or another flow has this port, by whatever name."""
        entries = [e.data for e in self._async_current_entries(False) if e is not self._entry]
        ours, *theirs = await self.hass.async_add_executor_job(
            list, map(_endpoint, (self._data, *entries))
        )
        if ours in theirs:
            raise AbortFlow("already_configured")
        self._claimed = ours
        if self.hass.config_entries.flow.async_has_matching_flow(self):
            raise AbortFlow("already_in_progress")

    async def _async_show_found(self) -> ConfigFlowResult:
        own = {pack.serial_number for pack in packs_of(self._entry)} if self._entry else set()
        self._boards = [
            board
            for board in self._boards
            if board.serial_number in own or not added_elsewhere(self.hass, self._entry, board)
        ]
        if not self._boards:
            return self.async_abort(reason="pack_already_added")
        if (
            self._entry
            and not self._candidates()
            and not carried_over(packs_of(self._entry), self._boards)
        ):
            return self.async_abort(reason="wrong_device")
        return await self.async_step_confirm()

    def _candidates(self) -> list[Board]:
        """Return the boards that a lone pack being moved may be, where no serial number tells."""
        packs = packs_of(self._entry) if self._entry else []
        if len(packs) != 1:
            return []
        serial_number = packs[0].serial_number
        same = [
            board
            for board in self._boards
            if serial_number and board.serial_number == serial_number
        ]
        return same or [
            board for board in self._boards if not (serial_number and board.serial_number)
        ]

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show what was found, and take the passcode."""
        errors = {}
        if user_input is not None:
            try:
                options = with_passcode(self._options, user_input, self._boards)
            except JkError as error:
                errors["base"] = error.key
            else:
                await self._async_claim()
                packs = self._packs(user_input.get(_WHICH))
                return self._finish(self._title(packs), self._data, packs, options)

        protocol = self._data.get(CONF_PROTOCOL, LinkType.MODBUS_TCP.value)
        fields: dict[Any, Any] = {} if protocol == Protocol.BUS else dict(PASSCODE_FIELD)
        if len(candidates := self._candidates()) > 1:
            choices = [
                selector.SelectOptionDict(
                    value=str(b.address), label=f"{b.address}: {_describe(b)}"
                )
                for b in candidates
            ]
            # No default: a guess would give one pack another's history.
            fields[vol.Required(_WHICH)] = selector.SelectSelector(
                selector.SelectSelectorConfig(options=choices)
            )
        lines = (
            f"- {plain(_describe(board))}"
            if protocol == Protocol.UART
            else f"- **{board.address}:** {plain(_describe(board))}"
            for board in self._boards
        )
        name = translate(self.hass, "selector", f"protocol.options.{protocol}") or "Modbus TCP"
        return self.async_show_form(
            step_id="confirm_bus" if protocol == Protocol.BUS else "confirm",
            data_schema=vol.Schema(fields),
            description_placeholders={"protocol": name, "found": "\n".join(lines)},
            errors=errors,
        )

    async def async_step_confirm_bus(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Confirm a bus, where there is nothing for a passcode to unlock."""
        return await self.async_step_confirm(user_input)

    def _packs(self, chosen: str | None) -> list[Pack]:
        """Return the entry's packs: those it had, at their new addresses, and the new ones."""
        old = packs_of(self._entry) if self._entry else []
        if candidates := self._candidates():
            board = next(b for b in candidates if chosen in (None, str(b.address)))
            moved = {old[0].id: board}
        else:
            moved = carried_over(old, self._boards)
        taken = {board.address for board in self._boards}
        packs = [
            replace(
                pack,
                address=moved[pack.id].address,
                serial_number=moved[pack.id].serial_number or pack.serial_number,
            )
            if pack.id in moved
            else replace(pack, address=None if pack.address in taken else pack.address)
            for pack in old
        ]
        elsewhere = {pack.id for _, pack in packs_elsewhere(self.hass, self._entry)}
        for board in self._boards:
            if board not in moved.values():
                ids, used = elsewhere | {pack.id for pack in packs}, {pack.name for pack in packs}
                packs.append(Pack.of(board, ids, used))
        return packs

    def _title(self, packs: list[Pack]) -> str:
        if len(packs) == 1:
            return packs[0].name
        where = self._data.get(CONF_HOST) or self._data[CONF_PORT].partition("?")[0]
        return f"JK BMS ({where.rstrip('/').rpartition('/')[2]})"
