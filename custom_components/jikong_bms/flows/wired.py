"""Add the packs on a serial port or behind a Modbus TCP gateway."""

import asyncio
from collections.abc import Mapping
from contextlib import AsyncExitStack
from dataclasses import replace
import os
from typing import Any, Self, override

from homeassistant.components import usb
from homeassistant.components.modbus.connection import async_get_temporary_unit
from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_HOST, CONF_PORT, CONF_PROTOCOL
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import selector
from modbus_connection import ModbusTcpParams
import voluptuous as vol

from ..const import CONF_ADDRESSES, CONF_BAUD, CONF_LINK, LinkType
from ..hub import added_elsewhere
from ..jk.addresses import parse_addresses
from ..jk.board import Board
from ..jk.errors import JkError, LinkError
from ..jk.links.port import normalize_host, normalize_port
from ..jk.links.scan import BAUDS, Protocol, SerialScan, scan_gateway
from ..jk.links.search import DIP_ADDRESSES
from ..jk.links.tcp import TcpWire
from ..roster import Pack, carried_over, packs_elsewhere, packs_of
from ..texts import plain, translate
from .base import PASSCODE_FIELD, BaseFlow, with_passcode

_AUTO = "auto"
_WHICH = "pack_address"


def _choice(key: str, options: list[str]) -> selector.SelectSelector:
    return selector.SelectSelector(
        selector.SelectSelectorConfig(
            options=options, translation_key=key, mode=selector.SelectSelectorMode.DROPDOWN
        )
    )


_SCHEMAS = {
    LinkType.SERIAL: vol.Schema(
        {
            vol.Required(CONF_PORT): selector.SerialPortSelector(),
            vol.Optional(CONF_PROTOCOL, default=_AUTO): _choice(
                CONF_PROTOCOL, [_AUTO, *map(str, Protocol)]
            ),
            vol.Optional(CONF_BAUD, default=_AUTO): _choice(CONF_BAUD, [_AUTO, *map(str, BAUDS)]),
            vol.Optional(CONF_ADDRESSES): selector.TextSelector(),
        }
    ),
    LinkType.MODBUS_TCP: vol.Schema(
        {
            vol.Required(CONF_HOST): selector.TextSelector(),
            vol.Optional(CONF_PORT, default=502): selector.NumberSelector(
                selector.NumberSelectorConfig(
                    min=1, max=65535, mode=selector.NumberSelectorMode.BOX
                )
            ),
            vol.Optional(CONF_ADDRESSES): selector.TextSelector(),
        }
    ),
}


def _stable_name(port: str) -> str:
    """Return the name under which an adapter comes back after being replugged."""
    if not port.startswith("/") or port.startswith("/dev/serial/"):
        return port
    by_id = usb.get_serial_by_id(device := os.path.realpath(port))
    return port if by_id == device else by_id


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


class WiredSteps(BaseFlow):
    """The steps for a cable: a form, the search, and what it found."""

    _link: LinkType
    _typed: dict[str, Any]
    _data: dict[str, Any]
    _boards: list[Board]
    _task: asyncio.Task[str | None]
    _claimed: str | None = None

    @override
    def is_matching(self, other_flow: Self) -> bool:
        """Say whether another flow is busy with the same port."""
        return self._claimed == other_flow._claimed

    async def async_step_serial(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for a port."""
        return await self._async_ask(LinkType.SERIAL, user_input)

    async def async_step_modbus_tcp(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a gateway."""
        return await self._async_ask(LinkType.MODBUS_TCP, user_input)

    async def _async_ask(
        self, link: LinkType, user_input: dict[str, Any] | None
    ) -> ConfigFlowResult:
        self._link, self._typed = link, user_input or {}
        if user_input is None:
            if self._entry and (data := self._entry.data)[CONF_LINK] == link:
                self._typed = {key: data[key] for key in (CONF_HOST, CONF_PORT) if key in data}
                self._typed[CONF_ADDRESSES] = ", ".join(map(str, data[CONF_ADDRESSES]))
            return self._form()
        try:
            self._data = await self._async_read_form(user_input)
        except JkError as error:
            return self._form(error.key)
        await self._async_claim()
        self._task = self.hass.async_create_task(self._async_search(), eager_start=False)
        return await self.async_step_scan()

    def _form(self, error: str | None = None) -> ConfigFlowResult:
        self._claimed = None
        return self.async_show_form(
            step_id=self._link.value,
            data_schema=self.add_suggested_values_to_schema(_SCHEMAS[self._link], self._typed),
            errors={"base": error} if error else {},
        )

    async def _async_read_form(self, typed: dict[str, Any]) -> dict[str, Any]:
        data = {
            CONF_LINK: self._link.value,
            CONF_ADDRESSES: parse_addresses(typed.get(CONF_ADDRESSES, "")),
        }
        if self._link is LinkType.MODBUS_TCP:
            host, port = normalize_host(typed[CONF_HOST], int(typed[CONF_PORT]))
            return data | {CONF_HOST: host, CONF_PORT: port}
        name = await self.hass.async_add_executor_job(
            _stable_name, normalize_port(typed[CONF_PORT])
        )
        return data | {CONF_PORT: name}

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

    async def _async_search(self) -> str | None:
        """Look for boards; return the key of the error, if there is one."""
        try:
            async with self._entry_paused():
                if self._link is LinkType.SERIAL:
                    await self._async_search_port()
                else:
                    await self._async_search_gateway()
        except JkError as error:
            return error.key
        return None

    async def _async_search_port(self) -> None:
        protocol, baud = self._typed[CONF_PROTOCOL], self._typed[CONF_BAUD]
        found = await SerialScan(
            self._data[CONF_PORT],
            self.async_update_progress,
            None if protocol == _AUTO else Protocol(protocol),
            None if baud == _AUTO else int(baud),
            self._data[CONF_ADDRESSES],
        ).run()
        self._data |= {CONF_PROTOCOL: found.protocol.value, CONF_BAUD: found.baud}
        self._boards = found.boards

    async def _async_search_gateway(self) -> None:
        params = ModbusTcpParams(host=self._data[CONF_HOST], port=self._data[CONF_PORT])
        addresses = self._data[CONF_ADDRESSES]
        async with AsyncExitStack() as stack:
            try:
                units = {
                    address: await stack.enter_async_context(
                        async_get_temporary_unit(self.hass, params, address)
                    )
                    for address in addresses or DIP_ADDRESSES
                }
            except HomeAssistantError as error:
                raise LinkError("port_busy") from error
            wire = TcpWire(units.__getitem__)
            self._boards = await scan_gateway(wire, addresses, self.async_update_progress)

    async def async_step_scan(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show the search's progress."""
        if not self._task.done():
            return self.async_show_progress(
                step_id="scan", progress_action="scan", progress_task=self._task
            )
        return self.async_show_progress_done(next_step_id="scanned")

    async def async_step_scanned(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Go back to the form with the cause of a failure, or on to what was found."""
        if error := self._task.result():
            return self._form(error)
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
