"""A line behind an RFC 2217 gateway, whose client chooses the baud rate."""

import re
from typing import cast

from .tcp_port import Connection, TcpPort

_IAC = b"\xff"
_TOKEN = re.compile(
    rb"(?P<data>(?:[^\xff]|\xff\xff)+)"
    rb"|\xff(?P<verb>[\xfb-\xfe])(?P<option>.)"
    rb"|\xff\xfa\x2c(?P<command>.)(?P<value>(?:[^\xff]|\xff\xff)*)\xff\xf0",
    re.DOTALL,
)
_AGREEMENT = {b"\xfb": b"\xfd", b"\xfd": b"\xfb"}  # WILL is answered by DO, and DO by WILL
_SET_BAUDRATE = b"\x01"
_SET_CONTROL = b"\x05"
_SERVER_OFFSET = 100


class _Telnet(Connection):
    _rest = b""
    _agreed: frozenset[bytes] = frozenset()

    def data_received(self, data: bytes) -> None:
        self._rest += data
        while token := _TOKEN.match(self._rest):
            self._rest = self._rest[token.end() :]
            if token["data"]:
                super().data_received(token["data"].replace(_IAC * 2, _IAC))
            elif token["verb"] in _AGREEMENT and token[0] not in self._agreed:
                self._agreed |= {token[0]}  # agreeing twice would start an endless exchange
                super().deliver(_IAC + _AGREEMENT[token["verb"]] + token["option"])
            elif command := token["command"]:
                if command == _SET_CONTROL and cast(Rfc2217Port, self._port).ignores_control:
                    continue
                if command == _SET_BAUDRATE:
                    self.baudrate = int.from_bytes(token["value"].replace(_IAC * 2, _IAC))
                answer = bytes([command[0] + _SERVER_OFFSET]) + token["value"]
                super().deliver(b"\xff\xfa\x2c" + answer + b"\xff\xf0")

    def deliver(self, data: bytes) -> None:
        super().deliver(data.replace(_IAC, _IAC * 2))


class Rfc2217Port(TcpPort):
    """Agrees to every option and setting."""

    ignores_control = False
    """Set this to leave one setting unacknowledged, and the client waiting, as ser2net 4.3 does."""

    _scheme = "rfc2217"
    _connection = _Telnet
