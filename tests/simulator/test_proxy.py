"""The proxy inside Home Assistant's unmocked Bluetooth stack."""

import asyncio

from bleak.exc import BleakError
import bleak_retry_connector
from bleak_retry_connector import BleakNotFoundError, BleakOutOfConnectionSlotsError
from homeassistant.components import bluetooth
import pytest

from simulator import models
from simulator.bluetooth import SERVICE, Proxy
from simulator.frames import HEADER
from simulator.radio import ACK

INFO_REQUEST = bytes.fromhex("aa5590eb97" + "00" * 14 + "11")


@pytest.fixture
async def proxy(hass, enable_bluetooth, clock):
    with Proxy(hass, slots=2) as proxy:
        yield proxy


async def connect(hass, radio, on_drop=None):
    return await bleak_retry_connector.establish_connection(
        bleak_retry_connector.BleakClientWithServiceCache,
        bluetooth.async_ble_device_from_address(hass, radio.address),
        "test",
        on_drop,
    )


@pytest.mark.parametrize("gatt", ["common", "telink", "twice"])
async def test_a_board_answers_on_each_gatt_arrangement(hass, proxy, gatt):
    client = await connect(hass, proxy.add(models.b2a8s(), gatt=gatt))
    found = [c for c in client.services.get_service(SERVICE).characteristics if "ffe1" in c.uuid]
    heard = bytearray()
    await client.start_notify(found[-1], lambda _, data: heard.extend(data))
    await client.write_gatt_char(found[0], INFO_REQUEST, response=False)
    await asyncio.sleep(0.3)
    assert heard.startswith(HEADER + b"\x03")
    assert heard[300:] == ACK


async def test_a_doubled_characteristic_cannot_be_found_by_uuid(hass, proxy):
    client = await connect(hass, proxy.add(models.b2a8s(), gatt="twice"))
    with pytest.raises(BleakError, match="Multiple"):
        await client.write_gatt_char("ffe1", INFO_REQUEST, response=False)


async def test_other_makes_stay_silent_or_lack_the_characteristic(hass, proxy):
    mute = await connect(hass, proxy.add(models.b2a8s(), silent=True, manufacturer_data={}))
    heard = []
    await mute.start_notify("ffe1", lambda _, data: heard.append(data))
    await mute.write_gatt_char("ffe1", INFO_REQUEST, response=False)
    await asyncio.sleep(5)
    assert not heard
    other = await connect(hass, proxy.add(models.b2a8s(number=2), gatt="no_ffe1"))
    assert other.services.get_characteristic("ffe1") is None


async def test_slots_run_out_and_come_back(hass, proxy):
    radios = [proxy.add(models.pb_15(number=number)) for number in range(3)]
    first = await connect(hass, radios[0])
    await connect(hass, radios[1])
    with pytest.raises(BleakOutOfConnectionSlotsError):
        await connect(hass, radios[2])
    await first.disconnect()
    assert (await connect(hass, radios[2])).is_connected


async def test_the_phone_locks_us_out(hass, proxy):
    radio, dropped = proxy.add(models.pb_15()), []
    client = await connect(hass, radio, dropped.append)
    radio.phone_connects()
    assert dropped == [client]
    with pytest.raises(BleakNotFoundError):
        await connect(hass, radio)
    assert proxy.allocations.free == 2
    radio.phone_leaves()
    assert (await connect(hass, radio)).is_connected


async def test_a_stuck_board_advertises_but_never_connects(hass, proxy):
    radio = proxy.add(models.pb_19(), connectable=False)
    with pytest.raises(BleakNotFoundError):
        await connect(hass, radio)
    assert bluetooth.async_address_present(hass, radio.address)


async def test_home_assistant_forgets_a_connected_board(hass, proxy):
    radio = proxy.add(models.pb_15())
    client = await connect(hass, radio)
    await asyncio.sleep(1200)
    assert not bluetooth.async_address_present(hass, radio.address)
    await client.disconnect()
    await asyncio.sleep(2)
    assert bluetooth.async_last_service_info(hass, radio.address).name == radio.board.name


async def test_services_stay_empty_until_the_cache_is_cleared(hass, proxy):
    radio = proxy.add(models.pb_19(), stale_services=True)
    client = await connect(hass, radio)
    assert client.services.get_service(SERVICE) is None
    await client.clear_cache()
    await client.disconnect()
    assert (await connect(hass, radio)).services.get_service(SERVICE)


async def test_a_proxy_can_go_offline_and_return(hass, proxy):
    radio = proxy.add(models.pb_15())
    client = await connect(hass, radio)
    proxy.stop()
    assert not client.is_connected
    proxy.start()
    assert (await connect(hass, radio)).is_connected


async def test_any_advertisement_can_be_injected(hass, proxy):
    proxy.advertise("11:22:33:44:55:66", "Other", manufacturer_data={7: b"x"})
    info = bluetooth.async_last_service_info(hass, "11:22:33:44:55:66")
    assert (info.name, info.manufacturer_data) == ("Other", {7: b"x"})
