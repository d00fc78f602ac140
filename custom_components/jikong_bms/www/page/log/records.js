// @ts-check
// The detail log as a plot and as the cells of a table.

/** @import { Plot, Point } from "../chart.js" */
/** @import { Texts } from "../texts.js" */
/** @import { Event } from "./events.js" */

import { COLORS, dots, line, timePlot } from "../chart.js";
import { eventText, isAlarm } from "./events.js";

/**
 * An entry of either log. Those of the detail log have the readings of their moment. One from
 * before a clock change of unknown size has no time.
 * @typedef {Event & {time: string | null} & Record<string, any>} Entry
 */

/**
 * The readings that the table shows, each with its heading.
 * @param {Texts} texts
 * @returns {[string, (record: Entry) => string][]}
 */
export function columns(texts) {
  const { word } = texts.format;
  /** @type {(end: "highest" | "lowest") => (record: Entry) => string} */
  const cell = (end) => (record) =>
    `${texts.quantity(record[`${end}_cell_voltage`], 3, "V")}\u00a0(${record[`${end}_cell`]})`;
  return [
    [word("voltage"), (record) => texts.quantity(record.voltage, 2, "V")],
    [word("current"), (record) => texts.quantity(record.current, 1, "A")],
    [texts.say("highest_cell"), cell("highest")],
    [texts.say("lowest_cell"), cell("lowest")],
    [word("remaining_capacity"), (record) => texts.quantity(record.remaining_capacity, 1, "Ah")],
    [texts.say("temperature"), (record) => texts.quantity(record.highest_temperature, 0, "°C")],
  ];
}

/**
 * @param {Texts} texts
 * @param {Entry[]} records
 * @returns {Plot | undefined}
 */
export function recordPlot(texts, records) {
  const dated = records
    .flatMap((record) => (record.time ? [{ record, time: Date.parse(record.time) }] : []))
    .sort((a, b) => a.time - b.time);
  if (dated.length < 2) return undefined;
  /** @type {(key: string, some?: typeof dated) => Point[]} */
  const points = (key, some = dated) => some.map(({ record, time }) => [time, record[key]]);
  const alarms = dated
    .filter(({ record }) => isAlarm(texts, record))
    .flatMap((moment) => {
      const end = moment.record.event.includes("undervoltage") ? "lowest" : "highest";
      return points(`${end}_cell_voltage`, [moment]);
    });
  const series = [
    line("highest", points("highest_cell_voltage"), COLORS.orange),
    line("lowest", points("lowest_cell_voltage"), COLORS.violet),
    { ...dots("alarms", alarms, COLORS.red), symbolSize: 10 },
  ];
  /** @type {[number, number]} */
  const span = [dated[0].time, dated[dated.length - 1].time];
  return timePlot(texts, { unit: "V", series, current: points("current"), span }, (time) => {
    const moments = dated.filter((moment) => moment.time === time).map(({ record }) => record);
    /** @type {[string, string][]} */
    const events = moments.map((record) => [texts.say("event"), eventText(texts, record)]);
    /** @type {[string, string][]} */
    const readings = columns(texts).map(([heading, text]) => [heading, text(moments[0])]);
    return [...events, ...readings];
  });
}
