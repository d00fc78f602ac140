"""A board as a Modbus slave: requests in, answers out, without address or checksum."""

from dataclasses import KW_ONLY, dataclass
from functools import cache
import struct
from typing import Any

from .board import Board
from .fields import FLAGS, TABLES, Field

READ, WRITE = 0x03, 0x10
_TRIGGERS = {0x161C: "device_info", 0x161E: "settings", 0x1620: "status", 0x1624: "logbook"}
_BAD_FUNCTION, _BAD_REGISTER, _REFUSED = 1, 2, 3
_BLOCKS = {0x1000: "settings", 0x1200: "status", 0x1400: "device_info"}
_BLOCK_STRIDE, _BLOCK_SIZE, _BLOCK_START = 0x200, 294, 6
_PRESETS = {0x160A: "li_ion", 0x160C: "lifepo4", 0x160E: "lto"}
_FIRMWARE_UPDATE = 0x1626
_ORDERS = {0x1604: ("shutdown", None), _FIRMWARE_UPDATE: ("shutdown", None)}
_ORDERS_WITH_VALUE = {
    0x1600: Field("voltage_calibration", 0, "I", 0.001),
    0x1606: Field("current_calibration", 0, "i", 0.001),
    0x1612: Field("clock", 0, "I"),
}
_EMERGENCY = 0x1610


class _Error(Exception):
    """Carries a Modbus exception code."""


@cache
def _byte_order(kind: str) -> list[int]:
    """Return, for each byte of a block, where it lies in the frame: numbers are reversed."""
    order = list(range(_BLOCK_START + _BLOCK_SIZE))
    for field in TABLES[kind]["jk02_32s"]:
        if not field.code.endswith("s"):
            for start in range(field.offset, field.offset + field.width * field.count, field.width):
                order[start : start + field.width] = order[start : start + field.width][::-1]
    return order[_BLOCK_START:]


def _locate(register: int, size: int) -> tuple[str, int]:
    """Return the block and the offset in it. Registers count bytes, not words."""
    offset = register % _BLOCK_STRIDE
    kind = _BLOCKS.get(register - offset)
    if kind is None or offset % 2 or offset + size > _BLOCK_SIZE:
        raise _Error(_BAD_REGISTER)
    return kind, offset


@dataclass(eq=False, repr=False)
class Slave:
    """A board on a Modbus line, at its `device_address`."""

    board: Board
    _: KW_ONLY
    ignores_triggers: bool = False
    ignores_reads: bool = False
    max_words: int = 125

    @property
    def address(self) -> int:
        """The address that the board answers to."""
        return int(self.board.settings["device_address"])

    def answer(self, request: bytes) -> tuple[str | None, bytes]:
        """Return the kind of frame that goes out first, if any, and the answer, if any."""
        function = request[0]
        try:
            if function not in (READ, WRITE):
                raise _Error(_BAD_FUNCTION)
            if len(request) < 5:
                raise _Error(_REFUSED)
            register, words = struct.unpack_from(">HH", request, 1)
            if function == READ:
                return None, b"" if self.ignores_reads else self._read(register, words)
            if register in _TRIGGERS:
                return (None, b"") if self.ignores_triggers else (_TRIGGERS[register], request[:5])
            if not words or len(request) != 6 + 2 * words:
                raise _Error(_REFUSED)
            for key, value in self._changes(register, request[6:]):
                self.board.write(key, value, source="rs485")
        except _Error as error:
            return None, bytes((function | 0x80, error.args[0]))
        return "settings" if register in _PRESETS else None, request[:5]

    def _block(self, kind: str, offset: int, size: int) -> bytes:
        # The last byte stands in for the frame's checksum, which is no part of the block.
        frame = self.board.frame(kind)[:-1] + b"\0"
        return bytes(frame[place] for place in _byte_order(kind)[offset : offset + size])

    def _read(self, register: int, words: int) -> bytes:
        if not 1 <= words <= self.max_words:
            raise _Error(_REFUSED)
        return bytes((READ, 2 * words)) + self._block(*_locate(register, 2 * words), 2 * words)

    def _changes(self, register: int, data: bytes) -> list[tuple[str, Any]]:
        if register in _PRESETS:
            return [("preset", _PRESETS[register])]
        if register in _ORDERS:
            return [_ORDERS[register]]
        if register == _EMERGENCY:
            return [("emergency", True)]
        if order := _ORDERS_WITH_VALUE.get(register):
            return [(order.key, order.decode(data, "big"))]

        kind, offset = _locate(register, len(data))
        start = offset + _BLOCK_START
        fields = [
            field
            for field in TABLES[kind]["jk02_32s"]
            if start <= field.offset <= start + len(data) - field.width
            and (field.key in self.board.settings or field.key == "flags")
        ]
        if kind == "status" or not fields:
            raise _Error(_BAD_REGISTER)
        before = self._block(kind, offset, len(data))
        rest, changes = bytearray(data), []
        for field in fields:
            span = slice(field.offset - start, field.offset - start + field.width)
            rest[span] = before[span]
            # Of the bytes that share a word, only the one that differs was meant.
            if field.width > 1 or data[span] != before[span]:
                changes += self._judge(field, field.decode(data[span], "big"))
        if rest != before:
            raise _Error(_REFUSED)
        return changes

    def _judge(self, field: Field, value: float) -> list[tuple[str, Any]]:
        board, key = self.board, field.key
        if key == "flags":
            bits = {flag: bool(int(value) >> bit & 1) for bit, flag in enumerate(FLAGS)}
            return [(flag, on) for flag, on in bits.items() if on != board.settings[flag]]
        if key in ("max_charge_current", "max_discharge_current") and value > board.rated_current:
            raise _Error(_REFUSED)
        if key in ("charge", "discharge", "balance") and value > 1:
            raise _Error(_REFUSED)
        return [(key, value)]
