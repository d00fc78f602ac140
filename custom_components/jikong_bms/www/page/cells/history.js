// @ts-check
// A pack's past, from the recorder.

/** @import { HassEntity } from "home-assistant-js-websocket" */
/** @import { Device } from "../../device.js" */
/** @import { Hass } from "../types.js" */

import { baseValue } from "../../device.js";
import { detailOf } from "../../live/feed.js";

/**
 * One moment, or the mean of a period. What was not heard is null.
 * @typedef {object} Row
 * @property {number} time
 * @property {(number | null)[]} volts In the order of the pack's cells.
 * @property {number | null} current
 * @property {number | null} charge
 */

/** @typedef {(state: HassEntity) => number | null} Lookup */

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const STATE_SAMPLES = 360;

/** How far back each range goes, and the length of the statistics' periods that serve it. */
export const RANGES = {
  hour: { span: HOUR, period: 0 },
  hours: { span: 6 * HOUR, period: 5 * MINUTE },
  day: { span: 24 * HOUR, period: 5 * MINUTE },
  week: { span: 7 * 24 * HOUR, period: HOUR },
  month: { span: 30 * 24 * HOUR, period: HOUR },
};

/**
 * Return the states whose past is drawn, also of a pack that is not heard.
 * @param {Hass} hass
 * @param {Device} pack
 */
export function sourcesOf(hass, pack) {
  /** @type {{number: number, state: HassEntity}[]} */
  const cells = pack.available
    ? pack.cells
    : Object.entries(detailOf(pack.id).cells ?? {})
        .map(([number, id]) => ({ number: Number(number), state: hass.states[id] }))
        .filter(({ state }) => state);
  /** @type {(HassEntity | undefined)[]} */
  const [current, charge] = [pack.any("current"), pack.any("state_of_charge")];
  return { cells, current, charge };
}

/** @typedef {ReturnType<typeof sourcesOf>} Sources */

/** @param {Sources} sources */
const idsOf = ({ cells, current, charge }) =>
  [...cells.map((cell) => cell.state), current, charge].flatMap((state) => state?.entity_id ?? []);

/** @type {Lookup} */
const valueOf = (state) => (Number.isFinite(baseValue(state)) ? baseValue(state) : null);

/**
 * Return a row; without `lookup`, of the present values.
 * @param {Sources} sources
 * @param {number} time
 * @param {Lookup} lookup
 * @returns {Row}
 */
export function rowOf({ cells, current, charge }, time, lookup = valueOf) {
  return {
    time,
    volts: cells.map((cell) => lookup(cell.state)),
    current: current ? lookup(current) : null,
    charge: charge ? lookup(charge) : null,
  };
}

/**
 * @param {number} first
 * @param {number} last
 * @param {number} step
 */
const steps = (first, last, step) =>
  Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, index) => first + index * step);

/**
 * @param {Hass} hass
 * @param {Sources} sources
 * @param {number} start
 * @param {number} period
 */
async function fromStatistics(hass, sources, start, period) {
  /** @type {Record<string, {start: number, mean: number | null}[]>} */
  const found = await hass.callWS({
    type: "recorder/statistics_during_period",
    start_time: new Date(start).toISOString(),
    statistic_ids: idsOf(sources),
    period: period === HOUR ? "hour" : "5minute",
    types: ["mean"],
    units: { voltage: "V", electric_current: "A" },
  });
  const means = new Map(
    Object.entries(found).map(([id, rows]) => [id, new Map(rows.map((r) => [r.start, r.mean]))]),
  );
  const times = [...(means.get(idsOf(sources)[0])?.keys() ?? [])];
  if (!times.length) return [];
  return steps(times[0], times[times.length - 1], period).map((time) =>
    rowOf(sources, time + period / 2, (state) => means.get(state.entity_id)?.get(time) ?? null),
  );
}

/**
 * @param {Hass} hass
 * @param {Sources} sources
 * @param {number} start
 */
async function fromStates(hass, sources, start) {
  /** @type {Record<string, {s: string, lu: number}[]>} */
  const found = await hass.callWS({
    type: "history/history_during_period",
    start_time: new Date(start).toISOString(),
    entity_ids: idsOf(sources),
    minimal_response: true,
    no_attributes: true,
  });
  const [first, now] = [Math.min(...Object.values(found).map(([{ lu }]) => lu * 1000)), Date.now()];
  if (!(first < now)) return [];
  return steps(first, now, (now - first) / STATE_SAMPLES).map((time) =>
    rowOf(sources, time, (state) => {
      const held = found[state.entity_id]?.findLast(({ lu }) => lu * 1000 <= time);
      return held ? valueOf({ ...state, state: held.s }) : null;
    }),
  );
}

/**
 * Return the rows of a range. A new pack has states before it has statistics.
 * @param {Hass} hass
 * @param {Sources} sources
 * @param {keyof typeof RANGES} range
 * @returns {Promise<Row[]>}
 */
export async function fetchRows(hass, sources, range) {
  const { span, period } = RANGES[range];
  const { components } = hass.config;
  if (!components.includes("recorder")) return [];
  const rows = period ? await fromStatistics(hass, sources, Date.now() - span, period) : [];
  if (rows.length > 2 || !components.includes("history")) return rows;
  return fromStates(hass, sources, Date.now() - Math.min(span, 4 * HOUR));
}
