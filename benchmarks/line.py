"""Serve a simulated line of Modbus packs from a process of its own, until its input ends."""

import asyncio
import sys

from simulator.modbus import ModbusLine
from simulator.pty_port import PtyPort
from tests.ha.loads import noisy_board

PACKS = 8


async def serve(path):
    boards = [noisy_board("wandering", address=n, number=n) for n in range(1, PACKS + 1)]
    with PtyPort(ModbusLine(*boards), path):
        print("ready", flush=True)
        await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1]))
