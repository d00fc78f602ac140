// @ts-check
// The events in a board's logs, in words.

/** @import { Texts } from "../texts.js" */

import { fill } from "../texts.js";

/** @typedef {{event: string, code: number, cell: number | null}} Event */

const SOURCED = /^(app|remote|can|rs485|button)_(.+)$/;

/**
 * @param {Texts} texts
 * @param {string} event
 */
const alarmName = (texts, event) => texts.translation(`entity.binary_sensor.${event}.name`);

/**
 * Say whether an event is a protection that tripped, or a fault.
 * @param {Texts} texts
 * @param {Event} entry
 */
export const isAlarm = (texts, { event }) =>
  event === "discharge_short_circuit_2" ||
  (!(event in texts.words.events) && Boolean(alarmName(texts, event)));

/**
 * @param {Texts} texts
 * @param {Event} entry
 */
export function eventText(texts, { event, code, cell }) {
  /** @type {Record<string, string>} */
  const words = texts.words.events;
  const [, source, what] = SOURCED.exec(event) ?? [];
  const cleared = alarmName(texts, event.replace(/_cleared$/, ""));
  const text =
    words[event] ||
    alarmName(texts, event) ||
    (cleared && fill(words.cleared, { alarm: cleared })) ||
    (words[what] && fill(words[`by_${source}`], { event: words[what] })) ||
    words.unknown;
  const named = fill(text, { code });
  return cell ? `${named} · ${texts.format.word("cell", { number: cell })}` : named;
}
