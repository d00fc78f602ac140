// @ts-check
// What was learned about a pack: its weakest cell, its charge state, and its resistances.

/** @import { Device } from "../../device.js" */
/** @import { Page } from "../types.js" */

import { h, icon } from "../../dom.js";
import { detailOf } from "../../live/feed.js";
import { repairsOf, weakCell } from "../../live/findings.js";
import { figures } from "../../parts.js";
import { box, empty, segments } from "../parts.js";
import { median } from "./plots.js";

const LEARNED = [
  "estimated_state_of_charge",
  "state_of_charge_error",
  "unseen_drain",
  "measured_capacity",
  "last_full_charge",
];

/**
 * Return an icon, a verdict on the cells, and its reason.
 * @param {Page} page
 * @param {Device} pack
 */
function verdict({ texts }, pack) {
  const { say, format } = texts;
  const weak = weakCell(pack);
  if (!weak) {
    return pack.get("weakest_cell_reason")
      ? { tone: "good", symbol: "check-circle", title: say("no_weak_cell"), lines: [] }
      : {
          tone: "quiet",
          symbol: "timer-sand",
          title: say("learning"),
          lines: [say("learning_hint")],
        };
  }
  const heat = pack.get("joint_heat");
  const { cell, resistance, current } = heat?.attributes ?? {};
  const measured =
    cell === weak.number &&
    say("joint_figures", {
      resistance: texts.quantity(resistance, 2, "mΩ"),
      heat: format.value(heat),
      current: texts.quantity(current, 0, "A"),
    });
  const lines =
    weak.reason === "low_capacity" ? [say("capacity_advice")] : [measured, say("joint_advice")];
  return { tone: "warn", symbol: "alert", title: format.word(weak.reason, weak), lines };
}

/**
 * @param {Page} page
 * @param {Device} pack
 */
export function health(page, pack) {
  if (!pack.has("weakest_cell")) return false;
  const { texts, hass } = page;
  const { tone, symbol, title, lines } = verdict(page, pack);
  const repairs = repairsOf(pack, texts.format).map((line) =>
    hass.user.is_admin
      ? h("a", { href: "/config/repairs" }, icon("wrench-outline"), line)
      : h("span", {}, icon("wrench-outline"), line),
  );
  const rows = LEARNED.map((key) => {
    const state = pack.get(key);
    const name = texts.translation(`entity.sensor.${key}.name`);
    if (key === "last_full_charge") return [name, state, state && texts.date(state.state)];
    const { uncertainty, measured_at } = state?.attributes ?? {};
    // Until there is evidence, the estimate only repeats the board's figure.
    if (key === "estimated_state_of_charge") {
      return [name, uncertainty != null && state, `${texts.format.value(state)} ± ${uncertainty}`];
    }
    return [name, state, undefined, measured_at && texts.date(measured_at)];
  });
  return h(
    "ha-card",
    { class: "box health", "data-tone": tone, role: "region", "aria-label": texts.say("health") },
    h(
      "div",
      { class: "verdict" },
      icon(symbol),
      h(
        "div",
        {},
        h("h2", {}, title),
        h("p", { class: "hint" }, lines.filter(Boolean).join(" ")),
        h("div", { class: "repairs" }, repairs),
      ),
    ),
    figures("learned", rows, texts.format),
  );
}

/** The resistance of each cell, or of its balance lead. */
export class Resistances {
  #page;
  /** @type {"internal_resistance" | "wire_resistance" | undefined} */
  #kind;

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
    const kinds = /** @type {const} */ (["internal_resistance", "wire_resistance"]).filter(
      (kind) =>
        pack.has("current")
          ? kind === "internal_resistance" || detail[kind]
          : kind === "wire_resistance",
    );
    const kind = this.#kind ?? kinds[0];
    const ohms = Object.entries(detail[kind] ?? {});
    const values = ohms.map(([, value]) => value);
    // The usual cell fills half of its bar, so that a healthy pack looks even.
    const reach = Math.max(...values, 2 * median(values));
    const tiles = ohms.map(([cell, value]) => {
      const figure = texts.number(value * 1000, kind === "wire_resistance" ? 0 : 2);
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
        h("span", { class: "bar", style: `--level: ${((value / reach) * 100).toFixed(0)}` }),
      );
    });
    const tools =
      kinds.length > 1 &&
      segments(
        texts.say("resistances"),
        kinds.map((name) => [name, texts.say(name)]),
        kind,
        (chosen) => {
          this.#kind = chosen;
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
