// @ts-check
// What was learned about a pack: its weakest cell, and how far its charge state holds.

/** @import { Device } from "../../device.js" */
/** @import { Page } from "../types.js" */

import { h, icon } from "../../dom.js";
import { repairsOf, weakCell } from "../../live/findings.js";
import { figures } from "../../parts.js";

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
      ? h(
          "a",
          { href: "/config/repairs" },
          icon("wrench-outline"),
          texts.say("repair", { title: line }),
        )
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
