"""The name under which a USB adapter comes back, and no other does. All of this blocks."""

import os
from pathlib import Path

import serialx

DEV = Path("/dev")

# The factory defaults of CP210x chips and their like, and the one number of all FT232R clones.
_SHORTEST_SERIAL_NUMBER = 6
_CLONES = {"A50285BI"}


def _is_unique(port: serialx.SerialPortInfo, ports: list[serialx.SerialPortInfo]) -> bool:
    number = port.serial_number or ""
    mark = (port.vid, port.pid, port.serial_number, port.interface_num)
    twins = [p for p in ports if (p.vid, p.pid, p.serial_number, p.interface_num) == mark]
    own = len(number.lstrip("0")) >= _SHORTEST_SERIAL_NUMBER and number not in _CLONES
    return own and len(twins) == 1


def stable_name(name: str) -> str:
    """Return a port's name by serial number if that is unique, and else by USB socket.

    A link that the owner made or chose is kept, as is any name for which there is no better.
    """
    if not name.startswith("/") or (
        os.path.islink(name) and Path(name).parent != DEV / "serial/by-id"
    ):
        return name
    device, ports = Path(name).resolve(), serialx.list_serial_ports()
    port = next((port for port in ports if Path(port.resolved_device) == device), None)
    if port is None or port.vid is None:
        return name
    if _is_unique(port, ports) and port.device != port.resolved_device:
        return port.device
    # Of udev's two names for a socket, the shorter is the one that older systems have too.
    paths = [str(link) for link in (DEV / "serial/by-path").glob("*") if link.resolve() == device]
    return min(paths, key=len, default=port.device)
