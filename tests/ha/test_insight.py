"""What insight finds, as an owner meets it: sensors, repairs and their flows."""

import pytest

from simulator import models
from simulator.presets import preset


def on_li_ion_limits(**battery):
    board = models.pb_19(cells=4, capacity=100, settings=preset("li_ion"), **battery)
    board.forced_status = {"state_of_charge": 37, "remaining_capacity": 37}
    return board


@pytest.mark.parametrize(("start", "current"), [(88, 20)])
async def test_lfp_on_li_ion_limits_gets_its_repair_before_it_is_overcharged(lab, start, current):
    pack = await lab.add("modbus", on_li_ion_limits(state_of_charge=start, current=current))
    battery = pack.board.battery
    assert "overcharge" not in pack.issues
    while max(battery.voltages) < 3.7:
        await lab.wait(2)
    assert pack.issues["overcharge"].translation_placeholders["safe"].startswith("3.6")
    while max(battery.voltages) < 4.17:
        await lab.wait(2)
    battery.current = 0
    await lab.reload(pack.entry, settle=70)
    assert "overcharge" in pack.issues


async def test_li_ion_on_its_own_limits_gets_none(lab):
    board = on_li_ion_limits(chemistry="li_ion", state_of_charge=4, current=90)
    pack = await lab.add("modbus", board)
    while max(board.battery.voltages) < 3.8:
        await lab.wait(30)
        assert "overcharge" not in pack.issues
