"""Balancers, display ports and CAN buses in the lab."""

from custom_components.jikong_bms.runtime.pack import PACKS
from simulator import models
from simulator.balancer import BalancerLine
from simulator.can import CanLine
from simulator.display import DisplayLine

WIRES = {"balancer": BalancerLine, "display": DisplayLine, "can": CanLine}


def board_for(wire, **options):
    """Return the usual board for a wire."""
    if wire == "can":
        return models.pb_15(**{"address": 0} | options)
    return (models.balancer if wire == "balancer" else models.b2a24s)(**options)


def chosen(line):
    """Return what must be entered besides the port."""
    return {"protocol": "can"} if isinstance(line, CanLine) else {}


async def add_wire(lab, line, over="pty", settle=15, control=False, **fields):
    """Add a line as packs of its own, and return them in the order of their addresses."""
    port = await lab.serve(line, over)
    form = await lab.search(port, **chosen(line) | fields)
    assert form["step_id"] == "confirm", form
    result = await lab.submit(form, {"control": True} if control else {})
    while result.get("step_id") == "join":
        result = await lab.submit(result, {"pack": "new"})
    await lab.wait(settle)
    packs = list(lab.packs(result["result"], port).values())
    if isinstance(line, DisplayLine):  # it has no addresses
        packs[0].board = line.board
    return packs


async def soak_packs(lab, wire, first, second):
    """Add the soak's boards, which are at addresses 0 and 1; a display port has only the first."""
    if wire == "display":
        line = DisplayLine(first, chunk_size=None)
    elif wire == "can":
        line = CanLine(first, second)
        line.period = 1.5
    else:
        line = BalancerLine(first, second, echo=True)
    packs = await add_wire(lab, line, "socket", control=wire == "balancer", protocol=wire)
    if wire == "display":  # nothing is counted until the charge state has borne the sign out
        await lab.until(lambda: lab.hass.data[PACKS][packs[0].key].board.countable, 3600)
    return packs


def lucky_damage(data, random):
    """Return what one of these wires sends with a byte changed so that no check sees it.

    For any other traffic, return None.
    """
    changed = bytearray(data)
    if data.startswith(b"\xeb\x90") and len(data) == 74:
        changed[random.choice((4, 15, 23, 25, 71))] = random.randrange(256)
        changed[-1] = sum(changed[:-1]) % 256
    elif data.startswith(b"\xa5\x5a\x5d"):
        changed[random.choice((8, 13, 16, 27, 79))] = random.randrange(256)
    elif data.startswith(b"t2F"):
        changed[random.choice((7, 8, 11, 13))] = random.choice(b"0123456789ABCDEF")
    else:
        return None
    return bytes(changed)
