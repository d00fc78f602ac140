"""The battery, and what the board does to protect it."""

import asyncio
import math

import pytest

from simulator import models
from simulator.protection import ALARMS

pytestmark = pytest.mark.usefixtures("clock")

ALL = [models.pb_15, models.pb_19, models.b2a8s, models.b2a25s, models.b2a24s, models.balancer]
ALL += [models.pb_19_30, models.b2a8s_19]


def alarms(board):
    bits = board.status()["alarms"]
    return {name for name, bit in ALARMS.items() if bits & bit}


@pytest.mark.parametrize("chemistry", ["lifepo4", "li_ion", "lto"])
@pytest.mark.parametrize("factory", ALL)
async def test_ready_made_boards_are_healthy(factory, chemistry):
    board = factory(chemistry=chemistry, current=-20, noise=0.001)
    await asyncio.sleep(60)
    assert (alarms(board), board.status()["current"], board.alive) == (set(), -20, True)


def test_any_cell_count_fits_the_32s_layout():
    assert models.b2a25s(cells=32).frame("status")[70:74] == b"\xff" * 4


async def test_cells_sag_by_their_own_resistance():
    board = models.pb_15()
    rest = board.status()["cell_voltages"]
    board.battery.current = -100
    sag = [a - b for a, b in zip(rest, board.status()["cell_voltages"], strict=True)]
    assert sag == pytest.approx([100 * cell.resistance for cell in board.battery.cells])


async def test_lagging_cells_show_a_load_step_late():
    board = models.pb_15(cell_lag=0.3)
    await asyncio.sleep(1)
    rest = board.status()["voltage"]
    board.battery.current = -100
    assert board.status()["voltage"] == pytest.approx(rest)
    await asyncio.sleep(0.4)
    assert board.status()["voltage"] < rest - 0.5


async def test_energy_is_counted_each_way_and_a_new_demand_starts_now():
    board = models.pb_15(current=lambda t: 50 * math.sin(t * math.tau / 3600))
    await asyncio.sleep(3600)
    board.battery.current = 90
    half_wave = 50 / math.pi * 52.75
    assert board.battery.energy_in == pytest.approx(half_wave, rel=0.01)
    assert board.battery.energy_out == pytest.approx(half_wave, rel=0.01)
    assert board.battery.energy_in > board.battery.energy_out


async def test_overvoltage_stops_charging_until_all_cells_recover():
    board = models.b2a8s(state_of_charge=98, current=20)
    await asyncio.sleep(900)
    assert (alarms(board), board.status()["current"]) == ({"cell_overvoltage"}, 0)
    board.battery.current = -20
    await asyncio.sleep(900)
    assert (alarms(board), board.charge_mosfet) == (set(), True)
    assert [code for _, code in board.logbook] == [0x01, 0x11, 0x12]


async def test_undervoltage_stops_discharging_and_lower_still_shuts_down():
    board = models.b2a8s(state_of_charge=3, current=-20)
    await asyncio.sleep(900)
    assert (alarms(board), board.discharge_mosfet) == ({"cell_undervoltage"}, False)
    board.battery.state_of_charge = -1
    board.advance()
    assert not board.alive
    board.battery.current = 10
    assert board.alive


async def test_overcurrent_trips_after_its_delay_and_is_released():
    board = models.b2a8s(current=60)
    board.advance()
    await asyncio.sleep(2.9)
    assert alarms(board) == set()
    await asyncio.sleep(0.2)
    assert (alarms(board), board.status()["current"]) == ({"charge_overcurrent"}, 0)
    board.battery.current = 10
    await asyncio.sleep(59)
    assert board.status()["release_timers"] == [0, 0, 1, 0]
    await asyncio.sleep(2)
    assert (alarms(board), board.status()["current"]) == (set(), 10)


async def test_a_pb_board_limits_the_current_after_a_charge_overcurrent():
    board = models.pb_15(current=120)
    await asyncio.sleep(6)
    assert (board.status()["current"], board.status()["charge_limiter_on"]) == (10, True)


@pytest.mark.parametrize(("delay", "expected"), [(1500, {"discharge_short_circuit"}), (0, set())])
def test_a_short_circuit_trips_unless_its_delay_is_zero(delay, expected):
    assert alarms(models.pb_15(current=-700, settings={"short_circuit_delay": delay})) == expected


def test_cold_stops_charging_and_heats_until_the_recovery():
    board = models.pb_15(current=10)
    for degrees, heats, charges in ((4, 0, 1), (1, 1, 0), (4, 1, 0), (6, 1, 1), (7, 0, 1)):
        board.battery.temperatures["temperature_4"] = degrees
        status = board.status()
        assert (status["heater_on"], status["charge_mosfet"]) == (heats, charges)
    board.battery.temperatures["temperature_4"], board.battery.current = 1, 0
    assert not board.status()["heater_on"]


async def test_emergency_suspends_protection_for_half_an_hour():
    board = models.pb_15(current=-10)
    board.battery.temperatures["mosfet_temperature"] = 95
    assert board.status()["current"] == 0
    board.write("emergency", 1)
    await asyncio.sleep(1799)
    assert (alarms(board), board.status()["current"]) == (set(), -10)
    await asyncio.sleep(2)
    assert (alarms(board), board.status()["current"]) == ({"mosfet_overtemperature"}, 0)


async def test_balancing_evens_the_cells_unless_a_lead_is_bad():
    board = models.b2a8s(state_of_charge=99)
    board.battery.cells[2].charge += 0.5
    board.battery.cells[1].lead_resistance = 2.0
    assert (alarms(board), board.status()["balancing"]) == ({"wire_resistance"}, 0)
    board.battery.cells[1].lead_resistance = 0.06
    assert board.status()["balancing"]
    await asyncio.sleep(3600)
    assert board.status()["cell_voltage_delta"] <= 0.01


async def test_smart_sleep_and_the_gps_heartbeat_act_after_a_day():
    sleeper = models.b2a8s(settings={"smart_sleep": True, "smart_sleep_delay": 3600})
    tracked = models.b2a8s(settings={"gps_heartbeat": True})
    sleeper.run(3601)
    tracked.run(86401)
    assert (sleeper.alive, alarms(tracked)) == (False, {"gps_disconnected"})


def test_calibration_scales_the_readings():
    board = models.pb_19(current=-10)
    board.write("voltage_calibration", 53.0)
    board.write("current_calibration", 10.5)
    board.write("state_of_charge", 58)
    status = board.status()
    assert [status[k] for k in ("voltage", "current", "state_of_charge")] == pytest.approx(
        [53.0, -10.5, 58]
    )


def test_a_factory_reset_restores_limits_and_passcode():
    board = models.pb_15(settings_passcode="007")
    board.write("design_capacity", 10)
    board.write("voltage_calibration", 53.0)
    board.write("factory_reset")
    assert board.settings["design_capacity"] == 40
    assert board.settings["charge_overtemperature_protection"] == 70
    assert board.status()["voltage"] == pytest.approx(53.0)
    assert board.settings_passcode == "123456"


def test_hooks():
    seen = []
    board = models.pb_15(forced_alarms=1 << 30, on_write=lambda *write: seen.append(write))
    board.write("charge", 0)
    board.ignore_writes = True
    board.write("charge", 1)
    assert seen == board.writes == [("charge", False)]
    assert board.frame("status")[166:170] == b"\0\0\0\x40"
