// @ts-check
// Which settings stand together. The order follows the vendor's app: basic, advanced, control.

/** @import { Board } from "./board.js" */

/** @param {string[]} stems */
const limits = (...stems) => stems.flatMap((stem) => [`${stem}_protection`, `${stem}_recovery`]);
/** @param {string[]} stems */
const outputs = (...stems) =>
  stems.flatMap((stem) => [`${stem}_trigger`, `${stem}_trigger_value`, `${stem}_release_value`]);

// prettier-ignore
const GROUPS = {
  basic: [
    "cell_count", "design_capacity", "balance_trigger_delta", "balance_start_voltage",
    "max_balance_current",
  ],
  voltages: [
    "cell_overvoltage_protection", "request_charge_voltage", "soc_100_voltage",
    "cell_overvoltage_recovery", "cell_undervoltage_recovery", "soc_0_voltage",
    "cell_undervoltage_protection", "power_off_voltage",
    "pack_overvoltage_protection", "pack_undervoltage_protection",
  ],
  currents: [
    "max_charge_current", "max_discharge_current",
    "charge_overcurrent_delay", "discharge_overcurrent_delay",
    "charge_overcurrent_release", "discharge_overcurrent_release",
    "short_circuit_delay", "short_circuit_release",
    "discharge_overcurrent_2_enabled", "discharge_overcurrent_3_enabled",
    "precharge_time", "disable_charge_limiter",
  ],
  temperatures: [
    ...limits(
      "charge_overtemperature", "discharge_overtemperature", "charge_undertemperature",
      "discharge_undertemperature", "mosfet_overtemperature",
    ),
    "heating_start_temperature", "heating_stop_temperature", "ignore_temperature_sensors",
  ],
  charging: [
    "request_charge_time", "float_mode", "request_float_voltage", "request_float_time",
    "rebulk_soc", "special_charger",
  ],
  sleep: [
    "smart_sleep", "smart_sleep_voltage", "smart_sleep_delay", "display_always_on",
    "timed_storage", "storage_period",
  ],
  ports: [
    "device_address", "uart1_protocol", "uart2_protocol", "uart3_protocol", "can_protocol",
    "multiplexed_port_rs485", "gps_heartbeat", "gps_lock_charge", "gps_lock_discharge",
  ],
  outputs: [...outputs("buzzer", "dry_contact_1", "dry_contact_2"), "dry_contact_intermittent"],
  connections: Array.from({ length: 32 }, (_, index) => `connection_resistance_${index + 1}`),
  control: ["charge", "discharge", "balance", "heating", "emergency_button", "emergency_duration"],
};

/** @typedef {keyof typeof GROUPS | "other"} Group */

// Emergency mode is a button that asks first.
const PLACED = new Set([...Object.values(GROUPS).flat(), "emergency"]);

/**
 * Return the keys of a board's settings by group. None is left out for being new.
 * @param {Board} board
 * @returns {[Group, string[]][]}
 */
export function groupsOf({ settings }) {
  const other = Object.keys(settings).filter((key) => !PLACED.has(key));
  const groups = /** @type {[Group, string[]][]} */ (Object.entries({ ...GROUPS, other }));
  return groups.map(([name, keys]) => [name, keys.filter((key) => key in settings)]);
}

/**
 * Sort settings as the groups do.
 * @param {Board} board
 */
export const orderedKeys = (board) => groupsOf(board).flatMap(([, keys]) => keys);
