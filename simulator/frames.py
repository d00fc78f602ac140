"""Values in, 300-byte frames out."""

from collections.abc import Iterable, Sequence
from functools import cache
import struct

from .fields import TABLES, Layout, Values

HEADER = bytes.fromhex("55aaeb90")
TYPES = {"settings": 1, "status": 2, "device_info": 3, "logbook": 5, "detail_log": 6}
LOGBOOK_SLOTS = 50
_PAYLOAD_START, _PAYLOAD_END = 6, 299


class _Packer:
    """Packs a whole table in one call, because a soak asks for millions of frames."""

    def __init__(self, kind: str, layout: Layout) -> None:
        position, codes = _PAYLOAD_START, "<"
        self._steps: list[tuple[str, float | None, int]] = []
        for field in sorted(TABLES[kind][layout], key=lambda field: field.offset):
            codes += f"{field.offset - position}x" + field.code * field.count
            position = field.offset + field.width * field.count
            whole = field.code[-1] not in "sf"
            self._steps.append((field.key, 1 / field.scale if whole else None, field.count))
        self._struct = struct.Struct(f"{codes}{_PAYLOAD_END - position}x")

    def pack(self, values: Values) -> bytes:
        raw: list[float | bytes] = []
        for key, factor, count in self._steps:
            value = values[key]
            if count > 1:
                raw += [round(item * factor) for item in value] if factor else value
                raw += [0] * (count - len(value))
            elif factor is None:
                raw.append(value.encode() if isinstance(value, str) else value)
            elif factor == 1 and type(value) is not float:
                raw.append(value)
            else:
                raw.append(round(value * factor))
        return self._struct.pack(*raw)


_packer = cache(_Packer)


def seal(body: bytes) -> bytes:
    """Append the 8-bit sum that ends frames, commands and acks."""
    return body + bytes((sum(body) & 0xFF,))


def blank(kind: str, layout: Layout) -> Values:
    """Return an empty value for every field of a frame."""
    return {
        field.key: [] if field.count > 1 else b"" if field.code.endswith("s") else 0
        for field in TABLES[kind][layout]
    }


def encode(kind: str, layout: Layout, values: Values, counter: int = 0) -> bytes:
    """Return a device info, settings or status frame."""
    return seal(HEADER + bytes((TYPES[kind], counter)) + _packer(kind, layout).pack(values))


def encode_logbook(entries: Sequence[tuple[int, int]], counter: int = 0) -> bytes:
    """Return a logbook frame with the newest of the (run time, code) entries."""
    kept = list(entries)[-LOGBOOK_SLOTS:]
    body = HEADER + struct.pack(
        "<BBIB", TYPES["logbook"], counter, len(kept), max(len(kept) - 1, 0)
    )
    body += b"".join(struct.pack("<IB", *entry) for entry in kept)
    return seal(body.ljust(_PAYLOAD_END, b"\0"))


def bit_field(registers: Iterable[int], size: int) -> bytes:
    """Return the `readable` or `writable` bytes for a set of registers."""
    return sum(1 << register for register in set(registers)).to_bytes(size, "little")
