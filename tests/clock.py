"""Virtual time: the running loop jumps to its next timer whenever it has nothing to do."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, tzinfo
import math
import select
import selectors
import sys
import time
from types import SimpleNamespace
from typing import Any, Self
from unittest.mock import patch

from bluetooth_data_tools import monotonic_time_coarse
import homeassistant.components.bluetooth  # noqa: F401 - loaded now, so that its clock is found
from homeassistant.helpers import entity, event
from homeassistant.util import dt as dt_util

# Real seconds that time stands still for an executor job. A job that takes longer may be
# waiting for one of the loop's timers, so from then on time runs at its real pace.
EXECUTOR_PATIENCE = 10.0

_real_time = time.time
_active: VirtualClock | None = None


# Modules imported under a clock keep these functions, so they must outlive it.
def _time() -> float:
    return _active.wall if _active else _real_time()


def _monotonic() -> float:
    return _active.now + _active._coarse_offset if _active else monotonic_time_coarse()


def _datetime_now(time_zone: tzinfo | None = None) -> datetime:
    return datetime.fromtimestamp(_time(), time_zone or dt_util.get_default_time_zone())


class VirtualClock:
    """Enter it inside the running loop. Time stands still while callbacks run."""

    now: float
    ptys = True
    """A long run that uses no pty is faster with this cleared."""

    def __enter__(self) -> Self:
        global _active
        loop: Any = asyncio.get_running_loop()
        self._loop, self._loop_time = loop, loop.time
        self._select, self._run_in_executor = loop._selector.select, loop.run_in_executor
        self._watched = loop._selector.get_map()
        self.now = loop.time()
        self._wall_offset = _real_time() - self.now
        self._coarse_offset = monotonic_time_coarse() - self.now
        self._jobs = self._real_pace = 0
        self._patient_until = 0.0
        self._relays: list[Callable[[], None]] = []

        # The test plugin's utcnow, under whichever name it was imported, reads this global.
        datetimes = SimpleNamespace(UTC=UTC, datetime=SimpleNamespace(now=_datetime_now))
        patches = [
            patch.object(loop._selector, "select", self._wait),
            patch.object(loop, "run_in_executor", self._track),
            # After months of uptime the default nanosecond is lost in rounding.
            patch.object(loop, "_clock_resolution", 1e-7),
            patch.object(time, "time", _time),
            patch.object(event, "time_tracker_timestamp", _time),
            patch.object(entity, "timer", _time),
            patch.object(dt_util, "now", _datetime_now),
            patch.object(sys.modules[dt_util.utcnow.__module__], "datetime", datetimes),
        ]
        patches += [
            patch.object(module, attribute, _monotonic)
            for name, module in list(sys.modules.items())
            if name.startswith(("habluetooth", "homeassistant.components.bluetooth", "custom_comp"))
            for attribute in ("monotonic_time_coarse", "MONOTONIC_TIME")
            if attribute in vars(module)
        ]
        self._patches = ExitStack()
        for one in patches:
            self._patches.enter_context(one)
        loop.time = lambda: self.now
        _active = self
        return self

    def __exit__(self, *_: object) -> None:
        global _active
        _active = None
        self._patches.close()
        # Pending timers are set in virtual time, so the loop runs on from where it is.
        real, lead = self._loop_time, self.now - self._loop_time()
        self._loop.time = lambda: real() + lead

    @property
    def wall(self) -> float:
        """The wall clock, as `time.time()` gives it."""
        return self.now + self._wall_offset

    def step_wall(self, seconds: float) -> None:
        """Move the wall clock alone, either way, as a time server does."""
        self._wall_offset += seconds

    @contextmanager
    def real_pace(self) -> Iterator[None]:
        """Do not jump; for waiting on a thread that is no executor job, such as the recorder."""
        self._real_pace += 1
        try:
            yield
        finally:
            self._real_pace -= 1

    @contextmanager
    def waiting_for(self, relay: Callable[[], None]) -> Iterator[None]:
        """Before each jump, call what blocks until another process has passed our bytes on."""
        self._relays.append(relay)
        try:
            yield
        finally:
            self._relays.remove(relay)

    def _track(self, *args: Any) -> asyncio.Future[Any]:
        future = self._run_in_executor(*args)
        self._jobs += 1
        self._patient_until = time.monotonic() + EXECUTOR_PATIENCE
        future.add_done_callback(self._job_done)
        return future

    def _job_done(self, _: object) -> None:
        self._jobs -= 1

    def _wait(self, timeout: float | None) -> list[Any]:
        if timeout is None or timeout <= 0:
            return self._select(timeout)
        if self._jobs or self._real_pace:
            started = time.monotonic()
            if not self._real_pace and started < self._patient_until:
                return self._select(self._patient_until - started)
            events = self._select(timeout)
            self.now += min(timeout, time.monotonic() - started)
            return events
        for relay in self._relays:
            relay()
        if events := self._select(0):
            return events
        # The loop always watches its own wake-up pipe.
        if self.ptys and len(self._watched) > 1 and self._in_flight():
            return self._select(0.001)
        self.now = math.nextafter(self.now + timeout, math.inf)
        return []

    def _in_flight(self) -> bool:
        """Tell whether bytes are on their way through a pty.

        A kernel worker carries them across, and epoll hears of them only afterwards. Polling a
        terminal directly waits for that worker.
        """
        poll = select.poll()
        for key in self._watched.values():
            if key.events & selectors.EVENT_READ:
                poll.register(key.fd, select.POLLIN)
        return any(mask & select.POLLIN for _, mask in poll.poll(0))
