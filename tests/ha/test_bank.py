"""Banks."""

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CoreState
import pytest

from simulator import models
from simulator.modbus import ModbusLine
from simulator.protection import ALARMS
from tests.ha.lab import history

TOTALS = (
    "power",
    "current",
    "state_of_charge",
    "remaining_energy",
    "min_cell_voltage",
    "energy_charged",
)


async def two_packs(lab, first=0, second=0):
    big = await lab.add("bluetooth", name="Big", capacity=300, state_of_charge=80, current=first)
    board = models.b2a24s(name="Small", capacity=100, state_of_charge=40, current=second)
    return big, await lab.add("uart", board)


async def test_a_bank_adds_up_packs_on_any_links(lab):
    big, small = await two_packs(lab)
    bank = await lab.add_bank(big, small, name="  House \n bank ")
    big.board.battery.current, small.board.battery.current = 3, -1
    small.board.battery.cells[4].forced_voltage = 3.15
    big.board.battery.temperatures["temperature_4"] = 31
    await lab.wait(15)
    assert bank.device.name == "House bank"
    assert bank.number("current") == 2
    assert bank.number("power") == pytest.approx(
        big.number("power") + small.number("power"), abs=0.2
    )
    assert (bank.number("state_of_charge"), bank.number("state_of_charge_spread")) == (70, 40)
    assert bank.number("remaining_capacity") == pytest.approx(280, abs=0.1)
    assert bank.number("remaining_energy") == pytest.approx(280 * 16 * 3.2 / 1000, rel=0.03)
    lowest, warmest = bank.get("min_cell_voltage"), bank.get("max_temperature")
    assert (lowest.state, lowest.attributes["pack"], lowest.attributes["cell"]) == (
        "3.15",
        "Small",
        5,
    )
    assert (warmest.state, warmest.attributes["pack"], warmest.attributes["probe"]) == (
        "31.0",
        "Big",
        "temperature_4",
    )

    assert bank.state("problem") == "off"
    big.board.forced_alarms = ALARMS["charge_overcurrent"]
    big.radio.send_status()
    assert bank.state("problem") == "on"
    assert bank.get("problem").attributes["faults"] == {"Big": ["charge_overcurrent"]}


async def test_current_between_packs_is_no_energy(lab):
    line = ModbusLine(models.pb_15(address=0, current=20), models.pb_15(current=-30), master=True)
    packs = await lab.add_line(line, settle=1800)
    bank = lab.bank_of(packs[0].entry)
    net = packs[1].number("energy_discharged") - packs[0].number("energy_charged")
    assert bank.number("energy_charged") == 0
    assert bank.number("energy_discharged") == pytest.approx(net, rel=0.01)
    assert net > 0.2


@pytest.mark.parametrize("how", ["silent", "unloaded", "removed"])
async def test_a_missing_pack_never_looks_like_a_smaller_healthy_bank(lab, how):
    big, small = await two_packs(lab, -50, 50)
    bank = await lab.add_bank(big, small)
    if how == "silent":
        small.board.powered = False
    else:
        entries = lab.hass.config_entries
        await (entries.async_unload if how == "unloaded" else entries.async_remove)(
            small.entry.entry_id
        )
    await lab.wait(20)
    assert {bank.state(key) for key in TOTALS} == {"unavailable"}
    assert (bank.state("packs_online"), bank.state("problem")) == ("1", "on")
    assert bank.get("problem").attributes["missing"] == ["Small"]
    if how != "removed":
        await lab.wait(600)
        small.board.powered = True
        await lab.reload(small.entry, settle=70)
        assert (bank.state("packs_online"), bank.state("problem")) == ("2", "off")
        assert bank.number("energy_discharged") < 0.005


async def test_packs_that_are_still_coming_up_are_no_problem_yet(lab):
    packs = await lab.add_line(ModbusLine(models.pb_15(address=1), models.pb_15(address=2)))
    bank = lab.bank_of(packs[1].entry)
    packs[2].board.powered = False
    await lab.reload(bank.entry, settle=50)
    assert bank.state("problem") == "unavailable"
    await lab.wait(11)
    assert bank.state("problem") == "on"


async def test_a_pack_without_cells_or_charge_state_is_not_averaged_away(lab):
    big, small = await two_packs(lab)
    bank = await lab.add_bank(big, small)
    big.board.forced_status = {"cell_mask": 0, "voltage": 0, "state_of_charge": 200}
    await lab.wait(15)
    assert (bank.state("min_cell_voltage"), bank.state("state_of_charge")) == (
        "unavailable",
        "unknown",
    )


async def test_the_flow(lab):
    await lab.add_bluetooth(models.balancer())
    first = await lab.add("bluetooth")
    assert (await lab.menu("bank"))["reason"] == "too_few_packs"
    second, third = await lab.add("uart"), await lab.add("modbus", models.pb_19())
    form = await lab.submit(await lab.menu("bank"), {"packs": [first.key, first.key]})
    assert form["errors"] == {"base": "pick_two_packs"}
    form = await lab.submit(form, {"name": "x" * 101})
    assert form["errors"] == {"base": "name_too_long"}
    bank = lab.bank_of((await lab.submit(form, {}))["result"])
    await lab.wait(6)
    assert (bank.device.name, bank.state("packs_online")) == ("JK bank", "3")
    assert (await lab.submit(await lab.menu("bank"), {}))["reason"] == "already_configured"

    context = {"source": "reconfigure", "entry_id": bank.entry.entry_id}
    form = await lab.flows.async_init(bank.entry.domain, context=context)
    await lab.submit(form, {"packs": [second.key, third.key]})
    await lab.options(bank.entry, update_interval=10)
    assert bank.get("packs_online").attributes["devices"] == [second.device.id, third.device.id]


@pytest.mark.parametrize("how", ["reload", "stop"])
async def test_shutting_down_raises_no_problem(lab, how):
    packs = await lab.add_line(ModbusLine(models.pb_15(address=1), models.pb_15(address=2)))
    bank = await lab.add_bank(*packs.values()) if how == "stop" else lab.bank_of(packs[1].entry)
    states = history(lab, bank, "problem")
    if how == "reload":
        await lab.reload(bank.entry)
    else:
        lab.hass.set_state(CoreState.stopping)
        lab.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
        await lab.wait(10)
        lab.hass.set_state(CoreState.running)
    assert "on" not in [state.state for state in states]
    assert bank.state("problem") == "off"
