// A pack's or bank's entities, found by translation key so that renaming them changes nothing.

import { fresh } from "./live/feed.js";

export const DOMAIN = "jikong_bms";

// To volts, amperes and minutes, from the units that a user can choose to display.
const FACTORS = {
  μV: 1e-6,
  mV: 1e-3,
  kV: 1e3,
  MV: 1e6,
  μA: 1e-6,
  mA: 1e-3,
  μs: 1 / 6e7,
  ms: 1 / 6e4,
  s: 1 / 60,
  h: 60,
  d: 1440,
  w: 10080,
};

const indexes = new WeakMap();

/** Return entity ids by `domain.translation_key`, by device. All cards share one such index. */
function indexOf(entities) {
  if (!indexes.has(entities)) {
    const devices = new Map();
    for (const entry of Object.values(entities)) {
      if (entry.platform !== DOMAIN || !entry.device_id) continue;
      if (!devices.has(entry.device_id)) devices.set(entry.device_id, {});
      const key = `${entry.entity_id.split(".")[0]}.${entry.translation_key}`;
      (devices.get(entry.device_id)[key] ??= []).push(entry.entity_id);
    }
    indexes.set(entities, devices);
  }
  return indexes.get(entities);
}

export const deviceIds = (hass) => [...indexOf(hass.entities).keys()];

const known = (state) => Boolean(state) && !["unavailable", "unknown"].includes(state.state);

/** Return a state's number in its base unit. */
export function baseValue(state) {
  return state && Number(state.state) * (FACTORS[state.attributes.unit_of_measurement] ?? 1);
}

export class Device {
  #hass;
  #ids;
  #watched;

  /** Each entity that is looked at is added to the set `watched`. */
  constructor(hass, id, watched) {
    this.#hass = hass;
    this.#ids = indexOf(hass.entities).get(id) ?? {};
    this.#watched = watched;
    this.id = id;
    this.entry = hass.devices[id];
  }

  get name() {
    return this.entry?.name_by_user || this.entry?.name || "JK BMS";
  }

  get hasEntities() {
    return Object.keys(this.#ids).length > 0;
  }

  get isBank() {
    return this.has("packs_online") || this.has("state_of_charge_spread");
  }

  /** The state that tells whether a pack is heard: any with a value, else one without. */
  get pulse() {
    const states = ["voltage", "state_of_charge", "max_cell_voltage", "cell_voltage"].flatMap(
      (key) => this.#states(key, "sensor"),
    );
    return states.find(known) ?? states[0];
  }

  get available() {
    return known(this.pulse);
  }

  /** The cells that have a reading, in order. */
  get cells() {
    return this.#states("cell_voltage", "sensor")
      .filter(known)
      .map((state) => ({ number: state.attributes.cell, volts: baseValue(state), state }))
      .sort((a, b) => a.number - b.number);
  }

  /** A bank's packs. */
  get packs() {
    const ids = this.get("packs_online")?.attributes.devices ?? [];
    return ids.map((id) => new Device(this.#hass, id, this.#watched));
  }

  has(key, domain = "sensor") {
    return `${domain}.${key}` in this.#ids;
  }

  /** Return an entity's state, if it has a value. */
  get(key, domain = "sensor") {
    return this.#states(key, domain).find(known);
  }

  /** Return an entity's state, with a value or without. */
  any(key, domain = "sensor") {
    return this.#states(key, domain)[0];
  }

  number(key) {
    return baseValue(this.get(key));
  }

  /** Return whether a binary sensor is on; undefined without a value. */
  isOn(key) {
    const state = this.get(key, "binary_sensor");
    return state && state.state === "on";
  }

  #states(key, domain) {
    const ids = this.#ids[`${domain}.${key}`] ?? [];
    for (const id of ids) this.#watched.add(id);
    const states = ids.map((id) => this.#hass.states[id]);
    return states.filter(Boolean).map(fresh);
  }
}
