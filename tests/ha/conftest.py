import logging
from unittest.mock import PropertyMock, patch

import pytest

from tests.ha.lab import Lab


@pytest.fixture
def only_our_matchers():
    """Keep core integrations, whose packages are not installed, from discovering anything."""
    with patch("homeassistant.loader.BLUETOOTH", []):
        yield


@pytest.fixture
async def lab(
    hass,
    enable_custom_integrations,
    only_our_matchers,
    enable_bluetooth,
    socket_enabled,
    clock,
    tmp_path,
    caplog,
):
    """A Home Assistant with a Bluetooth proxy, in virtual time. No test may log a warning."""
    hass.loop.set_debug(False)
    for adapter in hass.config_entries.async_entries("bluetooth"):  # the plugin's mock of one
        await hass.config_entries.async_unload(adapter.entry_id)
    async with Lab(hass, clock, tmp_path) as lab:
        yield lab
    warnings = [
        record.getMessage()
        for record in caplog.get_records("call")
        if record.levelno >= logging.WARNING
        and not any(text in record.getMessage() for text in lab.expected_warnings)
    ]
    assert not warnings


@pytest.fixture
def all_entities():
    """Enable the entities that are disabled by default."""
    target = "homeassistant.helpers.entity.Entity.entity_registry_enabled_default"
    with patch(target, new_callable=PropertyMock, return_value=True):
        yield
