"""What the load benchmark measures with."""

import _sqlite3
import asyncio
import ctypes
from datetime import timedelta
import gc
import itertools
import os
import sys
import threading
import time
from unittest.mock import patch

from homeassistant.components.recorder.db_schema import States, StatisticsShortTerm
from homeassistant.components.recorder.util import session_scope
from homeassistant.util import dt as dt_util
import psutil
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
)

SHORTEN = float(os.environ.get("BENCHMARK_SHORTEN", "1"))
"""Divides the waits, to try the benchmark out. Its figures then mean little."""
WINDOW = 300 / SHORTEN
"""Seconds that hold one round of the recorder's statistics, wherever they start."""

_rounds = itertools.count()


async def cpu_share(activity, seconds):
    """Return what all threads use meanwhile, as a percentage of one core for so many seconds."""
    started = time.process_time()
    await activity
    return (time.process_time() - started) / seconds * 100


async def statistics_round(hass):
    """Have the recorder compile the statistics of the present five minutes, or a later span."""
    now = dt_util.utcnow().replace(second=0, microsecond=0)
    start = now + timedelta(minutes=5 * next(_rounds) - now.minute % 5)
    before = (await rows(hass))[1]
    do_adhoc_statistics(hass, start=start)
    assert (await rows(hass))[1] > before


def memory():
    """Return the resident MB, with freed memory handed back, and the number of Python's blocks.

    SQLite's page cache is left out: it grows to a fixed size with time, however few the packs.
    """
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    cache = ctypes.CDLL(getattr(_sqlite3, "__file__", None)).sqlite3_memory_used()
    return (psutil.Process().memory_info().rss - cache) / 1e6, sys.getallocatedblocks()


async def rows(hass):
    """Return the number of recorded states, and of five-minute statistics."""

    def count():
        with session_scope(hass=hass, read_only=True) as session:
            return [session.query(table).count() for table in (States, StatisticsShortTerm)]

    await async_wait_recording_done(hass)
    return await hass.async_add_executor_job(count)


class Holds:
    """Times every callback of the event loop, in CPU time and less any garbage collection."""

    def __enter__(self):
        self.longest, self.name = 0.0, ""
        self.collection = self._collecting = self._collection_began = 0.0
        run = asyncio.Handle._run

        def timed(handle):
            self._collecting, started = 0.0, time.thread_time()
            callback = handle._callback
            run(handle)
            if (held := time.thread_time() - started - self._collecting) > self.longest:
                task = getattr(callback, "__self__", None)
                owner = task.get_coro() if isinstance(task, asyncio.Task) else callback
                self.longest, self.name = held, getattr(owner, "__qualname__", "")

        self._patch = patch.object(asyncio.Handle, "_run", timed)
        self._patch.start()
        gc.callbacks.append(self._on_collection)
        return self

    def _on_collection(self, phase, _):
        if phase == "start":
            self._collection_began = time.thread_time()
            return
        took = time.thread_time() - self._collection_began
        self.collection = max(self.collection, took)  # in any thread, it stops them all
        if threading.current_thread() is threading.main_thread():
            self._collecting += took

    def __exit__(self, *_):
        self._patch.stop()
        gc.callbacks.remove(self._on_collection)
