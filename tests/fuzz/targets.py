"""What must hold for any bytes at all. Both the property tests and the fuzzer call these."""

from contextlib import suppress
import math
import time

from custom_components.jikong_bms.jk.addresses import parse_addresses
from custom_components.jikong_bms.jk.advice import advise
from custom_components.jikong_bms.jk.backup import backup_values
from custom_components.jikong_bms.jk.board import Board
from custom_components.jikong_bms.jk.errors import JkError
from custom_components.jikong_bms.jk.insight import Insight
from custom_components.jikong_bms.jk.links.port import normalize_host, normalize_port
from custom_components.jikong_bms.jk.model import Layout
from custom_components.jikong_bms.jk.plans import named_values
from custom_components.jikong_bms.jk.protocol import ble, frames, registers, rtu, uart
from custom_components.jikong_bms.jk.protocol.fields import Kind
from custom_components.jikong_bms.jk.protocol.logbook import decode_logbook
from custom_components.jikong_bms.jk.settings import SETTINGS, checked, setting_for

MOST_HELD = 402


def expecting_words():
    framer = rtu.RtuFramer()
    framer.expect(rtu.read_request(1, 0x1200, 9))
    return framer


FRAMERS = {"ble": ble.BleFramer, "uart": uart.UartFramer, "rtu": expecting_words}


def feed(name, data, size):
    framer, found = FRAMERS[name](), []
    for at in range(0, len(data), size):
        found += framer.feed(data[at : at + size])
        assert framer.pending <= MOST_HELD
    return found


def check_framer(name, data, size):
    """Any chunking gives the same frames, and the buffer stays bounded."""
    whole = feed(name, data, max(len(data), 1))
    cut = feed(name, data, size)
    # A notification that is nothing but chatter is dropped by rule, even where it would be data.
    if name != "ble" or b"AT\r\n" not in (data[at : at + size] for at in range(0, len(data), size)):
        assert cut == whole
    return whole


def check_shown(board):
    """Whatever gets through is finite and possible, and all that follows can work with it."""
    assert all(not isinstance(v, float) or math.isfinite(v) for v in board.values.values())
    for key in board.values:
        setting_for(key, board.layout, board.identity)
    if (status := board.status) is None:
        return
    assert len(status.cell_numbers) == len(status.cell_voltages) <= 32
    assert all(-1 <= volts <= 7 for volts in status.cell_voltages)
    assert all(map(math.isfinite, status.wire_resistances))
    assert abs(status.power or 0) <= 300_000
    assert abs(status.balance_current or 0) <= 20
    assert 0 <= (status.state_of_charge or 0) <= 100
    insight = Insight()
    insight.add(status, board.values, 0, time.time())
    advise(status, board.values, insight.report(status, board.values, time.time()))
    Insight.restore(insight.dump())


def ble_framer(data):
    check_framer("ble", data[1:], data[0] + 1 if data else 1)


def rtu_framer(data):
    check_framer("rtu", data[1:], data[0] + 1 if data else 1)


def uart_parser(data):
    """The framer on the bytes, and the decoder on them as a body with a good checksum."""
    body = data[1:380] or b"\0"
    sealed = (
        b"NW" + (len(body) + 18).to_bytes(2) + bytes(4) + b"\x06\0\x01" + body + b"\0\0\0\0\x68\0\0"
    )
    sealed += (sum(sealed) & 0xFFFF).to_bytes(2)
    for frame in [*check_framer("uart", data[1:], data[0] + 1 if data else 1), sealed]:
        assert len(uart.redact(frame)) == len(frame)
        if reply := uart.decode_reply(frame):
            board = Board(0, lambda *_: None)
            board.take_identity(reply.identity)
            board.take_settings(reply.settings)
            for _ in range(2):
                board.take_status(reply.status, Layout.UART, 0)
                check_shown(board)


def frame_decoders(data):
    """Each 296 bytes are a frame's type and payload, with a checksum that holds."""
    boards = [Board(0, lambda *_: None), Board(0, lambda *_: None, modbus=True)]
    for at in range(0, min(len(data), 4 * 296), 296):
        kind = tuple(Kind)[data[at] % 4]
        frame = (frames.HEADER + bytes([kind]) + data[at + 1 : at + 296]).ljust(300, b"\0")
        assert len(frames.redact(frame)) == 300
        if kind is Kind.LOGBOOK:
            assert len(decode_logbook(frame)) <= 50
            continue
        from_registers = registers.assemble(
            kind, {registers.LONG_READS[kind][0].register: frame[6:246]}
        )
        assert frames.is_frame(from_registers)
        for board, one in zip(boards, (frame, from_registers), strict=True):
            for _ in range(2):
                board.take_frame(one, 0)
                check_shown(board)


def typed_text(data):
    """What people type is understood, or refused with one of our errors."""
    text = data.decode(errors="replace")
    name, _, value = text.partition("=")
    with suppress(JkError):
        port = normalize_port(text)
        assert port.startswith(("/", "socket://", "rfc2217://", "esphome"))
    with suppress(JkError):
        assert 0 < normalize_host(text, 502)[1] < 65536
    with suppress(JkError):
        assert len(parse_addresses(text)) <= 16
    for read in (lambda: backup_values(text), lambda: named_values({name: value})):
        with suppress(JkError):
            for key, wanted in read().items():
                checked(key, SETTINGS[key], wanted)


TARGETS = {
    target.__name__: target
    for target in (ble_framer, rtu_framer, uart_parser, frame_decoders, typed_text)
}
