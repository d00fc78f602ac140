"""What each released version stored must open whole. Add a sample for each new one; edit none."""

import json
from pathlib import Path

from homeassistant.config_entries import ConfigEntryState
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.jikong_bms.const import DOMAIN
from simulator import models
from tests.ha.lab import Device

SAMPLES = sorted((Path(__file__).parent / "stored").glob("*.json"))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
async def test_an_entry_and_its_store_open(lab, hass_storage, path):
    sample = json.loads(path.read_text())
    board = models.b2a8s(settings={"max_charge_current": 20})
    lab.proxy.add(board, address=sample["entry"]["data"]["address"])
    hass_storage[sample["store"]["key"]] = sample["store"]
    entry = MockConfigEntry(domain=DOMAIN, **sample["entry"])
    entry.add_to_hass(lab.hass)
    assert await lab.hass.config_entries.async_setup(entry.entry_id)
    await lab.wait(10)
    pack = Device(lab.hass, entry, board.serial_number)
    assert {key: pack.state(key) for key in sample["states"]} == sample["states"]
    await pack.call("apply_settings", restore=1)
    assert board.writes == [("max_charge_current", 50)]


async def test_an_entry_of_a_newer_version_is_refused_and_left_alone(lab, caplog):
    entry = MockConfigEntry(domain=DOMAIN, version=2, data={"link": "from the future"})
    entry.add_to_hass(lab.hass)
    lab.expected_warnings.append("version")
    assert not await lab.hass.config_entries.async_setup(entry.entry_id)
    assert entry.state is ConfigEntryState.MIGRATION_ERROR
    assert "higher than the current version" in caplog.text
    assert (entry.version, entry.data) == (2, {"link": "from the future"})
    await lab.hass.config_entries.async_remove(entry.entry_id)
