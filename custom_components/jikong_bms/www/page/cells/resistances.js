// @ts-check
// The resistance of each cell, or of its balance lead.

/** @import { Device } from "../../device.js" */
/** @import { Page } from "../types.js" */

import { h } from "../../dom.js";
import { detailOf } from "../../live/feed.js";
import { box, empty, segments } from "../parts.js";
import { median } from "./plots.js";

// Ohms that a full bar stands for at the least, so that a healthy pack looks even.
const LEAST_REACH = 0.0005;

export class Resistances {
  #page;
  /** @type {"cells" | "leads"} */
  #shown = "cells";

  /** @param {Page} page */
  constructor(page) {
    this.#page = page;
  }

  /**
   * @param {Device} pack
   * @param {number | undefined} marked
   * @param {(cell: number) => void} choose
   */
  render(pack, marked, choose) {
    const { texts, redraw } = this.#page;
    const detail = detailOf(pack.id);
    // How the cells differ is known sooner than what they have. A balancer knows neither.
    const early = detail.excess_resistance && !detail.internal_resistance;
    const leads = this.#shown === "leads" || !pack.has("current");
    const kind = leads ? "wire_resistance" : early ? "excess_resistance" : "internal_resistance";
    const ohms = Object.entries(detail[kind] ?? {});
    const values = ohms.map(([, value]) => value);
    const reach = Math.max(...values, 2 * median(values), LEAST_REACH);
    const tiles = ohms.map(([cell, value]) => {
      const figure = texts.number(value * 1000, leads ? 0 : 2);
      const level = Math.round((Math.max(value, 0) / reach) * 100);
      return h(
        "button",
        {
          key: cell,
          class: "cell",
          "aria-label": `${texts.format.word("cell", { number: cell })}, ${figure} mΩ`,
          "aria-pressed": String(Number(cell) === marked),
          onclick: () => choose(Number(cell)),
        },
        h("small", {}, cell),
        h("b", {}, figure),
        h("span", { class: "bar", style: `--level: ${level}` }),
      );
    });
    const tools =
      pack.has("current") &&
      (leads || detail.wire_resistance) &&
      segments(
        texts.say("resistances"),
        [
          ["cells", texts.say("cells")],
          ["leads", texts.say("leads")],
        ],
        this.#shown,
        (shown) => {
          this.#shown = shown;
          redraw();
        },
      );
    return box(
      "resistances",
      { title: texts.say("resistances"), hint: texts.say(`${kind}_hint`), tools },
      tiles.length
        ? h("div", { class: "grid" }, tiles)
        : empty("timer-sand", texts.say("not_measured")),
    );
  }
}
