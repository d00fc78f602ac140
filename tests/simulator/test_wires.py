"""The simulated balancer, display port and CAN bus send what recorded boards sent."""

import asyncio

import pytest

from simulator import models
from simulator.balancer import BalancerLine, reply, status_body
from simulator.can import CanLine
from simulator.display import DisplayLine
from tests import captures


class Client:
    baudrate = None

    def __init__(self, line):
        self.line, self.heard = line, b""
        line.attach(self)

    def deliver(self, data):
        self.heard += data

    async def send(self, data):
        self.heard = b""
        self.line.feed(self, data)
        await asyncio.sleep(1)
        return self.heard


def board_with(factory, cells, **status):
    board = factory(cells=len(cells), address=0)
    board.forced_status = {"cell_voltages": cells, **status}
    return board


@pytest.mark.parametrize("name", ["17s", "20s"])
def test_a_balancers_status(name):
    for frame in captures.load("balancer", name)["frames"]:
        expect, real = frame["expect"], bytes.fromhex(frame["hex"])
        readings = {key: expect[key] for key in ("voltage", "temperature_1")}
        board = board_with(models.balancer, expect["cell_voltages"], **readings)
        board.settings |= {key: expect[key] for key in expect.keys() & board.settings.keys()}
        ours = reply(1, 0xFF, status_body(board))
        # The mean, the spread and the extremes' numbers lag behind the list on real boards.
        for part in (slice(6), slice(8, 9), slice(11, 13), slice(15, 73)):
            assert ours[part] == real[part]


async def test_a_balancers_writes(clock):
    client = Client(line := BalancerLine(board := models.balancer()))
    for frame in captures.load("balancer", "commands-vendor-v1.3")["frames"]:
        request = bytes.fromhex(frame["hex"])
        assert not await client.send(request[:-1] + b"\x01")
        assert (await client.send(request)).hex() == frame["reply"]
        assert board.writes[-1] == next(iter(frame["expect"].items()))
    assert (await client.send(bytes.fromhex("55aa01f0001909")))[4:6] == (16).to_bytes(2)
    line.detach(client)


@pytest.mark.parametrize(("name", "form"), [("13s", "classic"), ("8s-v19", "v19")])
def test_a_displays_page(name, form):
    frame = captures.load("display", name)["frames"][0]
    expect, real = dict(frame["expect"], alarms=0), bytes.fromhex(frame["hex"])
    board = board_with(models.b2a24s, expect.pop("cell_voltages"), **expect)
    board.settings["balance"] = expect["balance"]
    ours = DisplayLine(board, form=form).cycle()
    assert (ours[:22], ours[24:96]) == (real[:22], real[24:])
    assert 280 < len(ours) < 320


def test_a_can_cycle():
    frames = captures.load("can", "pb2a16s30p")["frames"]
    expects = [frame["expect"] for frame in frames]
    status = {key: value for expect in expects for key, value in expect.items()}
    del status["cell_voltages"]
    probes = ("temperature_1", "temperature_2", "temperature_4", "mosfet_temperature")
    status |= dict(zip((*probes, "temperature_5"), status["temperatures"], strict=True))
    cells = [volts for expect in expects for volts in expect.get("cell_voltages", ())]
    board = board_with(models.pb_15, cells, **status)
    board.settings |= {"request_charge_voltage": 3.45, "max_charge_current": 300}
    ours = {number: data.hex() for number, data in CanLine().frames(board).items()}
    real = {int(frame["id"], 16): frame["hex"] for frame in frames}
    # The frames were recorded some moments apart: there the MOSFETs are a degree warmer.
    assert ours.pop(0x01F21400)[:8] == real.pop(0x01F21400)[:8]
    assert ours == real


async def test_an_adapter_passes_frames_only_while_open_at_the_right_rate(clock):
    client = Client(line := CanLine(models.pb_15(address=0)))
    assert await client.send(b"O\r") == b"\a"
    assert await client.send(b"S6\rO\rS5\r") == b"\r\r\a"
    assert b"t4F48" not in await client.send(b"C\rS5\rL\r")
    assert b"t4F48" in await client.send(b"C\rO\r")
    await client.send(b"C\r")
    assert await client.send(b"S6\r") == b"\r"
    line.detach(client)
