// A bar for each cell, with the highest, the lowest and the balancing one marked.

import { h, icon } from "./dom.js";
import { reading, section } from "./parts.js";

// A bar shows the distance from the median. Its ends lie at least this many volts from that, so
// that a balanced pack looks balanced.
const LEAST_REACH = 0.025;
const MARKS = { highest: "triangle", lowest: "triangle-down", balancing: "swap-horizontal" };

/** Return the numbers of the marked cells. */
function marksOf(device, cells, low, high) {
  const at = (volts) => cells.find((cell) => cell.volts === volts).number;
  const highest = device.number("highest_cell") ?? at(high);
  const lowest = device.number("lowest_cell") ?? at(low);
  if (highest === lowest) return {};
  // The board does not name the cell; it drains the highest or charges the lowest.
  const amps = device.isOn("balancing") && device.number("balance_current");
  return { highest, lowest, balancing: amps ? (amps < 0 ? highest : lowest) : undefined };
}

/** The cells are one tab stop; the arrow keys move among them. */
function moveFocus(event) {
  const cells = [...event.currentTarget.children];
  const style = getComputedStyle(event.currentTarget);
  const row = style.gridTemplateColumns.split(" ").length;
  const next = style.direction === "rtl" ? -1 : 1;
  const step = { ArrowRight: next, ArrowLeft: -next, ArrowDown: row, ArrowUp: -row }[event.key];
  if (!step) return;
  event.preventDefault();
  cells[cells.indexOf(event.target) + step]?.focus();
}

const mark = (name) => h("span", { class: `mark ${name}` }, icon(MARKS[name]));

function legend(device, marks, format) {
  const entry = (name, text) => h("span", { key: name }, mark(name), text);
  const amps = device.get("balance_current");
  return h(
    "div",
    { class: "legend" },
    ["highest", "lowest"].map((name) => marks[name] && entry(name, format.word(name))),
    device.isOn("balancing") &&
      entry(
        "balancing",
        `${format.word("balancing")} ${marks.balancing ? format.magnitude(amps) : ""}`,
      ),
  );
}

export function cellSection(device, format) {
  const { cells } = device;
  if (!cells.length) return false;
  const { word } = format;
  const voltages = cells.map((cell) => cell.volts);
  const [low, high] = [Math.min(...voltages), Math.max(...voltages)];
  const median = [...voltages].sort((a, b) => a - b)[voltages.length >> 1];
  const reach = Math.max(LEAST_REACH, high - median, median - low);
  const marks = marksOf(device, cells, low, high);
  const spread = device.number("cell_voltage_delta") ?? high - low;

  const tile = ({ number, volts, state }, index) => {
    const own = Object.keys(marks).filter((name) => marks[name] === number);
    const label = [word("cell", { number }), format.value(state), ...own.map((name) => word(name))];
    const fill = 54 + ((volts - median) / reach) * 46;
    return reading(
      state,
      {
        key: number,
        class: ["cell", ...own].join(" "),
        tabindex: index ? -1 : 0,
        "aria-label": label.join(", "),
        title: label.join(", "),
      },
      h("small", {}, number),
      h("b", {}, format.bare(state)),
      h("span", { class: "bar", style: `--level: ${fill.toFixed(0)}` }),
      h("span", { class: "marks" }, own.map(mark)),
    );
  };
  return section(
    "cells",
    word("cells"),
    h("span", {}, `${word("spread")} `, h("b", {}, format.millivolts(spread))),
    h(
      "div",
      { class: "grid", role: "group", "aria-label": word("cells"), onkeydown: moveFocus },
      cells.map(tile),
    ),
    legend(device, marks, format),
  );
}
