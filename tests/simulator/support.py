"""Clients for the simulator's links, and boards set up from a recording."""

import asyncio

from simulator import models
from simulator.frames import seal
from simulator.protection import ALARMS
from simulator.radio import COMMAND_HEADER, Radio

FACTORIES = {"jk04": models.balancer, "jk02_24s": models.b2a24s, "jk02_32s": models.pb_19}


def command(register, value=b""):
    return seal((COMMAND_HEADER + bytes((register, len(value))) + value).ljust(19, b"\0"))


def entries(capture, *kinds):
    return [entry for entry in capture["frames"] if entry["kind"] in kinds]


def board_like(capture, **overrides):
    """Return a board of the capture's layout and identity that takes every write."""
    known = {key: capture[key] for key in ("model", "hardware", "firmware") if capture[key]}
    factory = FACTORIES.get(capture["layout"], models.b2a24s)
    return factory(writable=frozenset(range(256)), **known | overrides)


def impose(board, kind, expect):
    """Make the board hold the expected values, and return the names that it was given."""
    values = {key: value for key, value in expect.items() if value is not None}
    if kind == "status":
        if "alarms" in values:
            values["alarms"] = sum(ALARMS[name] for name in values["alarms"])
        board.forced_status |= values
    else:
        for key, value in values.items():
            if kind == "device_info" and hasattr(board, key):
                setattr(board, key, value)
            else:
                board.settings[key] = value
    return set(values)


class Phone:
    """A client on a radio, without Home Assistant in between."""

    def __init__(self, board, **options):
        self.radio = Radio(board, **options)
        self.heard = []
        assert self.radio.connect(lambda: None)
        self.radio.subscribe(self.heard.append)

    async def ask(self, data, wait=0.3):
        """Return the notifications that follow a command."""
        self.heard.clear()
        self.radio.receive(data)
        await asyncio.sleep(wait)
        return list(self.heard)


class Wire:
    """A client on a line, without a port in between."""

    baudrate = None

    def __init__(self, line):
        self.line = line
        self.heard = []
        self.deliver = self.heard.append
        line.attach(self)

    async def ask(self, data, wait=0.5):
        """Return the bytes that follow a request."""
        self.heard.clear()
        self.line.feed(self, data)
        await asyncio.sleep(wait)
        return b"".join(self.heard)
