"""A D-Bus of our own, and a service that shows a tree of objects on it."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
import socket
import subprocess
from tempfile import TemporaryDirectory
from typing import Any, Self

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

_MANAGER = "org.freedesktop.DBus.ObjectManager"
_PROPERTIES = "org.freedesktop.DBus.Properties"
_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <limit name="auth_timeout">3600000</limit>
  <policy context="default">
    <allow own="*"/>
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
  </policy>
</busconfig>
"""
_TURNS = 3  # of the daemon's loop: to accept, to read, and to write


class PrivateBus:
    """A `dbus-daemon` on a socket in a temporary folder, for as long as the context lasts."""

    address: str

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="jk-bus-")))
            self.address = f"unix:path={folder / 'socket'}"
            (config := folder / "config.xml").write_text(_CONFIG.format(address=self.address))
            command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={config}"]
            daemon = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            )
            stack.callback(daemon.terminate)
            if not (daemon.stdout and daemon.stdout.readline()):
                raise OSError("dbus-daemon did not start")
            self._probe = stack.enter_context(socket.socket(socket.AF_UNIX))
            self._probe.connect(str(folder / "socket"))
            self._probe.sendall(b"\0")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def settle(self) -> None:
        """Block until the daemon has passed on what it was sent; a virtual clock needs this."""
        # A client that never logs in gets a line back for each line of nonsense.
        for _ in range(_TURNS):
            self._probe.sendall(b"WAIT\r\n")
            self._probe.recv(256)


class CallError(Exception):
    """The name and text of an error that a method call ends in."""


class Service:
    """Objects with one interface each. `signatures` gives the type of each property."""

    def __init__(
        self,
        name: str,
        signatures: Mapping[str, str],
        serve: Callable[[str, str, list[Any]], Awaitable[None]],
    ) -> None:
        self._name, self._signatures, self._serve = name, signatures, serve
        self._objects: dict[str, tuple[str, dict[str, Any]]] = {}
        self._calls: set[asyncio.Task[None]] = set()
        self._bus: MessageBus | None = None

    def __contains__(self, path: str) -> bool:
        return path in self._objects

    def __getitem__(self, path: str) -> Mapping[str, Any]:
        return self._objects[path][1]

    async def start(self, address: str) -> None:
        """Take the name, with no objects yet."""
        self._bus = await MessageBus(bus_address=address).connect()
        self._bus.add_message_handler(self._on_message)
        await self._bus.request_name(self._name)

    async def stop(self) -> None:
        """Leave the bus without a word about the objects, or an answer to open calls."""
        bus, self._bus = self._bus, None
        self._objects.clear()
        for call in self._calls:
            call.cancel()
        if bus:
            bus.disconnect()
            await bus.wait_for_disconnect()  # type: ignore[no-untyped-call]

    def add(self, path: str, interface: str, **values: Any) -> None:
        """Show a new object."""
        self._objects[path] = interface, values
        shown = {interface: self._typed(values)}
        self._signal("/", _MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, shown)

    def change(self, path: str, **values: Any) -> None:
        """Set properties of an object, if it is there."""
        if path in self:
            interface, own = self._objects[path]
            own |= values
            changed = self._typed(values)
            self._signal(path, _PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, changed, [])

    def remove(self, path: str) -> None:
        """Take an object away, after those below it."""
        for gone in [known for known in reversed(self._objects) if known.startswith(path)]:
            interface, _ = self._objects.pop(gone)
            self._signal("/", _MANAGER, "InterfacesRemoved", "oas", gone, [interface])

    def _typed(self, values: Mapping[str, Any]) -> dict[str, Variant]:
        return {key: Variant(self._signatures[key], value) for key, value in values.items()}

    def _signal(self, path: str, interface: str, member: str, signature: str, *body: Any) -> None:
        self._send(Message.new_signal(path, interface, member, signature, list(body)))

    def _send(self, message: Message) -> None:
        if self._bus:
            self._bus.send(message)

    def _on_message(self, message: Message) -> bool:
        if is_call := message.message_type is MessageType.METHOD_CALL:
            self._calls.add(call := asyncio.create_task(self._answer(message)))
            call.add_done_callback(self._calls.discard)
        return is_call

    async def _answer(self, call: Message) -> None:
        if call.member == "GetManagedObjects":
            tree = {path: {name: self._typed(own)} for path, (name, own) in self._objects.items()}
            self._send(Message.new_method_return(call, "a{oa{sa{sv}}}", [tree]))
            return
        try:
            if (path := call.path or "") not in self:
                raise CallError("org.freedesktop.DBus.Error.UnknownObject", "No such object")
            await self._serve(path, call.member or "", call.body)
        except CallError as error:
            self._send(Message.new_error(call, *error.args))
        else:
            self._send(Message.new_method_return(call))
