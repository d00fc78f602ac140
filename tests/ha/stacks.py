"""Put the simulator's BlueZ or ESPHome device under a lab, in place of its own proxy."""

from contextlib import ExitStack, asynccontextmanager
import os
from unittest.mock import patch

from bleak import BleakScanner
from bleak.backends.bluezdbus import manager as bluez_manager
from bleak.backends.bluezdbus.version import BlueZFeatures
from bleak_retry_connector.bleak_manager import get_global_bluez_manager_with_timeout
from dbus_fast.aio import MessageBus
from habluetooth import get_manager
from pytest_homeassistant_custom_component.common import MockConfigEntry
import pytest_socket

from custom_components.jikong_bms.const import DOMAIN
from simulator.bluez import BlueZ
from simulator.dbus import PrivateBus
from simulator.esphome import MAC, EspHome

# Taken on import: the test plugin replaces these, and never puts `stop` back.
REAL_SCANNER = {"start": BleakScanner.start, "stop": BleakScanner.stop}


async def unload(lab, *domains):
    for flow in lab.flows.async_progress():
        lab.flows.async_abort(flow["flow_id"])
    for domain in domains:
        for entry in lab.hass.config_entries.async_entries(domain):
            await lab.hass.config_entries.async_unload(entry.entry_id)


@asynccontextmanager
async def bluez_under(lab):
    """Run Home Assistant's own scanner and bleak's BlueZ backend, on a private bus only."""
    lab.proxy.stop()
    get_manager().has_advertising_side_channel = False  # the plugin mocks the kernel's
    pytest_socket.socket_allow_hosts(["127.0.0.1"], allow_unix_socket=True)
    opened = []

    def open_bus(**options):
        opened.append(MessageBus(**options))
        return opened[-1]

    with ExitStack() as stack:
        bus = stack.enter_context(PrivateBus())
        lab.proxy = bluez = BlueZ(bus.address)
        for context in (
            lab.clock.waiting_for(bus.settle),
            patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=bus.address),
            patch.object(get_global_bluez_manager_with_timeout, "_has_dbus_socket", None),
            patch.object(BlueZFeatures, "checked_bluez_version", True),
            patch.multiple(BleakScanner, **REAL_SCANNER),
            patch("bleak.backends.bluezdbus.client.MessageBus", open_bus),
            patch("bleak.backends.bluezdbus.manager.MessageBus", open_bus),
            patch("habluetooth.util.recover_adapter", bluez.reset_adapter),
        ):
            stack.enter_context(context)
        async with bluez:
            try:
                await get_manager().slot_manager.async_setup()
                (adapter,) = lab.hass.config_entries.async_entries("bluetooth")
                assert await lab.hass.config_entries.async_setup(adapter.entry_id)
                yield bluez
            finally:
                bluez.hanging.clear()
                await unload(lab, DOMAIN, "bluetooth")
        shared = bluez_manager._global_instances.pop(lab.hass.loop)._bus
        left_open = [client for client in opened if client.connected]
        for client in left_open:
            client.disconnect()
            await client.wait_for_disconnect()
        assert left_open == [shared]


@asynccontextmanager
async def esphome_under(lab, line=None, **options):
    """Run the `esphome` integration, less its voice assistant. Needs `mock_async_zeroconf`."""
    lab.proxy.stop()
    lab.hass.config.components.update({"assist_pipeline", "ffmpeg", "intent"})
    async with EspHome(line, **options) as device:
        lab.proxy = device.bluetooth
        device.entry = MockConfigEntry(
            domain="esphome",
            title="Shed proxy",
            unique_id=MAC.lower(),
            data={"host": device.host, "port": device.port, "password": ""},
        )
        device.entry.add_to_hass(lab.hass)
        try:
            with patch("homeassistant.components.esphome.ffmpeg_proxy.async_setup"):
                assert await lab.hass.config_entries.async_setup(device.entry.entry_id)
            await lab.wait(2)
            yield device
        finally:
            await unload(lab, DOMAIN, "esphome")
