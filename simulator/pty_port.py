"""A line served like a USB adapter, over a pseudo-terminal."""

import asyncio
from contextlib import suppress
import fcntl
import os
from pathlib import Path
import select
import struct
import tty
from typing import Self

from .line import Line

# Linux's TCGETS2 gives the speed as a number, whichever way the client has set it.
_TCGETS2, _TERMIOS2_SIZE, _OUTPUT_SPEED = 0x802C542A, 44, 40
_LOOK_FOR_CLIENT = 0.02


class PtyPort:
    """Serves a line at `path`, a symlink that comes and goes as a `by-id` name does."""

    def __init__(self, line: Line, path: Path | str) -> None:
        self.line = line
        self.path = str(path)
        self._master: int | None = None
        self._timer: asyncio.TimerHandle | None = None

    def __enter__(self) -> Self:
        return self.plug()

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug(self) -> Self:
        """Make the port appear, as a new terminal behind the same path."""
        if self._master is None:
            master, slave = os.openpty()
            tty.setraw(slave)
            Path(self.path).unlink(missing_ok=True)
            os.symlink(os.ttyname(slave), self.path)
            # Not holding this end lets us see whether a client does.
            os.close(slave)
            os.set_blocking(master, False)
            self._master = master
            self.line.attach(self)
            self._await_client(master)
        return self

    def unplug(self) -> None:
        """Make the port vanish; a client that has it open gets an error."""
        if (master := self._master) is not None:
            self._master = None
            if self._timer:
                self._timer.cancel()
            asyncio.get_running_loop().remove_reader(master)
            self.line.detach(self)
            Path(self.path).unlink(missing_ok=True)
            os.close(master)

    @property
    def is_open(self) -> bool:
        """Whether a client has the port open."""
        return not self._events() & select.POLLHUP

    @property
    def baudrate(self) -> int | None:
        """The speed that the client has set."""
        if self._master is None:
            return None
        settings = fcntl.ioctl(self._master, _TCGETS2, bytes(_TERMIOS2_SIZE))
        return int(struct.unpack_from("I", settings, _OUTPUT_SPEED)[0])

    def deliver(self, data: bytes) -> None:
        """Pass bytes on. Like an adapter, lose them if the port is closed or nobody reads."""
        if self._master is not None and self.is_open:
            with suppress(BlockingIOError):
                os.write(self._master, data)

    def _events(self) -> int:
        if self._master is None:
            return select.POLLHUP
        poll = select.poll()
        poll.register(self._master, select.POLLIN)
        return sum(events for _, events in poll.poll(0))

    def _await_client(self, master: int) -> None:
        # A terminal without a client is always "readable", so it cannot be left to the loop.
        loop = asyncio.get_running_loop()
        if self._events() == select.POLLHUP:
            self._timer = loop.call_later(_LOOK_FOR_CLIENT, self._await_client, master)
        else:
            loop.add_reader(master, self._read, master)

    def _read(self, master: int) -> None:
        try:
            data = os.read(master, 4096)
        except BlockingIOError:
            return
        except OSError:
            asyncio.get_running_loop().remove_reader(master)
            self._await_client(master)
        else:
            self.line.feed(self, data)
