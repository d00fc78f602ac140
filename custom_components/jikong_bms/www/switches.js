// The four switches: operable where the entry has control, else only shown.

import { h, icon } from "./dom.js";
import { section } from "./parts.js";

const KEYS = ["charge", "discharge", "balance", "heating"];

function control(device, key, { word }, controls) {
  const operable = device.get(key, "switch");
  const state = operable ?? device.get(key, "binary_sensor");
  if (!state) return false;
  const on = state.state === "on";
  const busy = controls.pending.has(key);
  // A protection opens the MOSFET and leaves the setting on.
  const blocked = on && device.isOn(`${key}_mosfet`) === false;
  const active = key === "heating" && device.isOn("heater_on");
  const status = busy ? "waiting" : blocked ? "blocked" : active ? "heater_on" : on ? "on" : "off";
  const text = h("span", { class: "text" }, h("b", {}, word(key)), h("small", {}, word(status)));
  const shared = { key, class: "switch", "data-key": key, "data-status": status };
  if (!operable) {
    const shape = blocked
      ? "alert-circle-outline"
      : on
        ? "check-circle-outline"
        : "minus-circle-outline";
    return h("div", shared, text, icon(shape));
  }
  // Not `disabled`, which would take the focus away.
  const inert = busy || controls.stale;
  return h(
    "button",
    {
      ...shared,
      type: "button",
      role: "switch",
      "aria-checked": String(on),
      "aria-disabled": String(inert),
      onclick: () => inert || controls.set(key, state.entity_id, !on),
    },
    text,
    h("span", { class: "toggle" }),
  );
}

/** `controls` has the keys that are `pending`, whether the card is `stale`, and `set`. */
export function switchSection(device, format, controls) {
  const shown = KEYS.map((key) => control(device, key, format, controls)).filter(Boolean);
  const readOnly = !KEYS.some((key) => device.get(key, "switch"));
  return section(
    "switches",
    format.word("switches"),
    readOnly && h("span", {}, icon("lock-outline"), format.word("read_only")),
    shown.length > 0 && h("div", { class: "grid" }, shown),
  );
}
