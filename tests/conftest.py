from collections.abc import AsyncIterator

from hypothesis import settings
import pytest

from tests.clock import VirtualClock

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture
async def clock() -> AsyncIterator[VirtualClock]:
    with VirtualClock() as clock:
        yield clock
