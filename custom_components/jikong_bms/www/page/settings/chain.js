// @ts-check
// The chain of cell voltages as one scale, with the present cells on it.

/** @import { Texts } from "../texts.js" */

import { h } from "../../dom.js";

/** @typedef {{key: string, volts: number, changed: boolean}} Link */

/**
 * Return the keys that are out of order with a neighbour, where an edit is part of that.
 * @param {Link[]} links Rising.
 */
export function outOfOrder(links) {
  return links.slice(1).flatMap((upper, index) => {
    const lower = links[index];
    return (lower.changed || upper.changed) && lower.volts >= upper.volts
      ? [lower.key, upper.key]
      : [];
  });
}

/**
 * The scale's colours, top down: red past a protection, amber up to its recovery.
 * @param {(key: string) => number | undefined} place
 */
function zones(place) {
  const stops = [
    ["--bad", place("cell_overvoltage_protection")],
    ["--warn", place("cell_overvoltage_recovery")],
    ["--good", place("cell_undervoltage_recovery")],
    ["--warn", place("cell_undervoltage_protection")],
  ].flatMap(([color, end]) => (end === undefined ? [] : [`var(${color}) 0 ${end}%`]));
  return `linear-gradient(${[...stops, "var(--bad) 0"].join(", ")})`;
}

/**
 * @param {Texts} texts
 * @param {Link[]} links Rising.
 * @param {number[]} cells
 */
export function chainScale(texts, links, cells) {
  const all = [...links.map((link) => link.volts), ...cells];
  const [least, most] = [Math.min(...all), Math.max(...all)];
  const [lowest, highest] = [Math.min(...cells), Math.max(...cells)];
  const middle = (lowest + highest) / 2;
  const odd = outOfOrder(links);
  const rows = links.map(({ key, volts, changed }) => ({
    key,
    volts,
    name: texts.setting(key),
    text: texts.quantity(volts, 3, "V"),
    look: odd.includes(key) ? "odd" : changed ? "changed" : "limit",
  }));
  if (cells.length) {
    const text = `${texts.number(lowest, 3)}–${texts.quantity(highest, 3, "V")}`;
    const present = {
      key: "cells",
      volts: middle,
      name: texts.say("cells_now"),
      text,
      look: "cells",
    };
    rows.splice(links.filter((link) => link.volts < middle).length, 0, present);
  }
  // Limits often lie 1 mV apart, so their labels are evenly spaced and a line leads to each.
  const row = 100 / rows.length;
  /** @param {number} volts */
  const y = (volts) => row / 2 + ((most - volts) / (most - least || 1)) * (100 - row);
  const background = zones((key) => {
    const link = links.find((other) => other.key === key);
    return link && y(link.volts);
  });
  const labels = rows.toReversed().map(({ key, volts, name, text, look }, index) => {
    const [from, to] = [y(volts), (index + 0.5) * row];
    const box = `top: ${Math.min(from, to)}%; height: ${Math.abs(to - from)}%`;
    return h(
      "li",
      { key, "data-look": look },
      h("span", { class: "tick", style: `top: ${from}%` }),
      h("span", { class: "lead", style: `${box}; --corner: ${to > from ? "top" : "bottom"}` }),
      h("b", {}, text),
      h("small", {}, name),
    );
  });
  return h(
    "figure",
    { class: "chain" },
    h(
      "div",
      { class: "scale" },
      h("span", { class: "zones", style: `background: ${background}` }),
      cells.map((volts) => h("span", { class: "dot", style: `top: ${y(volts)}%` })),
      h("ol", {}, labels),
    ),
    h(
      "figcaption",
      { "data-odd": odd.length ? "" : undefined },
      texts.say(odd.length ? "chain_broken" : "chain_hint"),
    ),
  );
}
