// @ts-check
// The Cells tab: how the cells of a pack have behaved, and which of them stands out.

/** @import { Device } from "../../device.js" */
/** @import { Plot } from "../chart.js" */
/** @import { Page } from "../types.js" */
/** @import { Row, Sources } from "./history.js" */

import { cellSection } from "../../cells.js";
import { h } from "../../dom.js";
import { weakCell } from "../../live/findings.js";
import { COLORS, chart } from "../chart.js";
import { Fetched, Memo } from "../memo.js";
import { box, dropdown, empty, failure, segments, waiting } from "../parts.js";
import { Resistances, health } from "./health.js";
import { RANGES, fetchRows, rowOf, sourcesOf } from "./history.js";
import { outlier, spreadPlot, voltagePlot } from "./plots.js";

const REFETCH_MS = 5 * 60_000;
// Drawing 32 lines for each frame would keep a phone busy.
const SAMPLE_MS = 3000;
const KEPT_MS = RANGES.hour.span;
// A longer silence was spent on another tab.
const UNBROKEN_MS = 60_000;

export class CellsView {
  #page;
  #resistances;
  /** @type {keyof typeof RANGES} */
  #range = "day";
  /** @type {"volts" | "distance"} */
  #scale = "volts";
  /** @type {number | undefined} */
  #chosen;
  /**
   * The frames since the tab was opened, which the recorder has only in part.
   * @type {Row[]}
   */
  #recent = [];
  /** @type {Fetched<Row[]>} */
  #past;
  /** @type {Memo<Row[]>} */
  #rows = new Memo();
  /** @type {Memo<{marked: number, voltages: Plot, spread: Plot}>} */
  #plots = new Memo();

  /** @param {Page} page */
  constructor(page) {
    this.#page = page;
    this.#resistances = new Resistances(page);
    this.#past = new Fetched(page.redraw);
  }

  /** @param {Device} pack */
  render(pack) {
    const page = this.#page;
    const sources = sourcesOf(page.hass, pack);
    const numbers = sources.cells.map((cell) => cell.number);
    if (!numbers.length) return empty("battery-unknown", page.texts.say("no_cells"));
    const rows = this.#gather(sources);
    const wanted = this.#chosen ?? weakCell(pack)?.number;
    const plots =
      rows.length > 1 &&
      this.#plots.get([rows, wanted, this.#scale, page.texts], () => {
        const marked = wanted ?? numbers[outlier(rows)];
        const choice = { numbers, marked, relative: this.#scale === "distance" };
        const voltages = voltagePlot(page.texts, rows, choice);
        return { marked, voltages, spread: spreadPlot(page.texts, rows) };
      });
    const marked = plots ? plots.marked : wanted;
    return [
      pack.available && health(page, pack),
      this.#voltages(sources, plots, wanted === undefined),
      h(
        "div",
        { class: "pair" },
        sources.charge && plots && this.#spread(plots.spread),
        this.#resistances.render(pack, marked, this.#choose),
      ),
      pack.available &&
        h(
          "ha-card",
          { class: "present" },
          h("div", { class: "content" }, cellSection(pack, page.texts.format)),
        ),
    ];
  }

  /** @param {number} number */
  #choose = (number) => {
    this.#chosen = number;
    this.#page.redraw();
  };

  /**
   * Return the recorded rows and, where the range is short enough to show them, the recent ones.
   * @param {Sources} sources
   */
  #gather(sources) {
    const { hass } = this.#page;
    const [now, count] = [Date.now(), sources.cells.length];
    const last = this.#recent.at(-1);
    if (!last || now - last.time > UNBROKEN_MS || last.volts.length !== count) {
      this.#recent = [rowOf(sources, now)];
    } else if (hass.connected && now - last.time >= SAMPLE_MS) {
      this.#recent = [
        ...this.#recent.filter((row) => now - row.time < KEPT_MS),
        rowOf(sources, now),
      ];
    }
    const inputs = [this.#range, count, Math.floor(now / REFETCH_MS)];
    if (hass.connected) this.#past.update(inputs, () => fetchRows(hass, sources, this.#range));
    else this.#past.expire();
    const { value, error } = this.#past;
    const past = value?.[0]?.volts.length === count ? value : undefined;
    const short = !past || past[0].time > now - KEPT_MS - REFETCH_MS;
    if (!value && !error) return [];
    return this.#rows.get([past, short && this.#recent], () => {
      if (!short && past) return past;
      return [...(past ?? []).filter((row) => row.time < this.#recent[0].time), ...this.#recent];
    });
  }

  /**
   * @param {Sources} sources
   * @param {{marked: number, voltages: Plot} | false} plots
   * @param {boolean} guessed Whether the marked cell is merely the one that strays most.
   */
  #voltages({ cells, current }, plots, guessed) {
    const page = this.#page;
    const { say, format } = page.texts;
    const ranges = /** @type {(keyof typeof RANGES)[]} */ (Object.keys(RANGES));
    const tools = [
      plots &&
        dropdown(
          { class: "marked", "aria-label": say("marked_cell") },
          cells.map(({ number }) => [String(number), format.word("cell", { number })]),
          String(plots.marked),
          (number) => this.#choose(Number(number)),
        ),
      segments(
        say("scale"),
        [
          ["volts", format.word("voltage")],
          ["distance", say("distance")],
        ],
        this.#scale,
        (scale) => {
          this.#scale = scale;
          page.redraw();
        },
      ),
      segments(
        say("range"),
        ranges.map((range) => [range, say(`range_${range}`)]),
        this.#range,
        (range) => {
          this.#range = range;
          page.redraw();
        },
      ),
    ];
    const cell = { number: plots && plots.marked };
    const hint = say(this.#scale === "volts" ? "voltages_hint" : "distance_hint");
    return box(
      "voltages",
      { title: say("voltages"), hint, tools },
      this.#past.error && failure(page, say("no_history"), this.#past.error),
      plots
        ? chart(page, plots.voltages, 380, [
            [COLORS.orange, guessed ? say("farthest_cell", cell) : format.word("cell", cell)],
            [COLORS.quiet, say("other_cells")],
            ...(current
              ? [/** @type {[string, string]} */ ([COLORS.blue, format.word("current")])]
              : []),
          ])
        : waiting(say("collecting")),
    );
  }

  /** @param {Plot} plot */
  #spread(plot) {
    const { say, format } = this.#page.texts;
    return box(
      "spread",
      { title: say("spread_title"), hint: say("spread_hint") },
      chart(this.#page, plot, 240, [
        [COLORS.green, format.word("charging")],
        [COLORS.violet, format.word("discharging")],
      ]),
    );
  }
}
