// @ts-check
// The rows that are plotted: the recorder's and, where the period is short, the frames since.

/** @import { Hass } from "../types.js" */
/** @import { Row, Sources } from "./history.js" */

import { Fetched, Memo } from "../memo.js";
import { RANGES, fetchRows, rowOf } from "./history.js";

const REFETCH_MS = 5 * 60_000;
// Drawing 32 lines for each frame would keep a phone busy.
const SAMPLE_MS = 3000;
const KEPT_MS = RANGES.hour.span;
// A longer silence was spent on another tab, or without a connection.
const UNBROKEN_MS = 60_000;

export class Timeline {
  /** @type {keyof typeof RANGES} */
  range = "day";
  /** @type {Row[]} */
  #recent = [];
  /** @type {Fetched<Row[]>} */
  #past;
  /** @type {Memo<Row[]>} */
  #rows = new Memo();

  /** @param {() => void} onAnswer */
  constructor(onAnswer) {
    this.#past = new Fetched(onAnswer);
  }

  get error() {
    return this.#past.error;
  }

  /**
   * Return the rows; the same list for as long as they are the same.
   * @param {Hass} hass
   * @param {Sources} sources
   */
  rows(hass, sources) {
    const [now, count] = [Date.now(), sources.cells.length];
    if (hass.connected) {
      this.#sample(sources, now);
      const inputs = [this.range, Math.floor(now / REFETCH_MS)];
      this.#past.update(inputs, () => fetchRows(hass, sources, this.range));
    } else this.#past.expire();
    const { value, error } = this.#past;
    if (!value && !error) return [];
    const short = !value?.length || value[0].time > now - KEPT_MS - REFETCH_MS;
    return this.#rows.get([value, count, short && this.#recent], () => {
      const recent = short ? this.#recent : [];
      const past = (value ?? []).filter((row) => row.time < (recent[0]?.time ?? Infinity));
      return [...past, ...recent].filter((row) => row.volts.length === count);
    });
  }

  /**
   * @param {Sources} sources
   * @param {number} now
   */
  #sample(sources, now) {
    const [last, row] = [this.#recent.at(-1), rowOf(sources, now)];
    if (!last || now - last.time > UNBROKEN_MS || last.volts.length !== row.volts.length) {
      this.#recent = [row];
      this.#past.expire();
    } else if (now - last.time >= SAMPLE_MS) {
      this.#recent = [...this.#recent.filter(({ time }) => now - time < KEPT_MS), row];
    }
  }
}
