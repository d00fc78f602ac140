// What the views of a pack and of a bank have in common.

import { h, icon } from "./dom.js";

const LOW_CHARGE = 20;
const IDLE_AMPS = 0.05;
const FLOW_ICONS = { charging: "arrow-up-bold", discharging: "arrow-down-bold", idle: "pause" };

/** A button that opens an entity's history. */
export function reading(state, attributes, ...children) {
  const detail = { entityId: state.entity_id };
  const onclick = ({ currentTarget }) =>
    currentTarget.dispatchEvent(
      new CustomEvent("hass-more-info", { detail, bubbles: true, composed: true }),
    );
  return h("button", { type: "button", onclick, ...attributes }, children);
}

const NOTICE_ROLES = { alarm: "alert", failure: "alert", finding: "note" };

export function notice(kind, iconName, title, ...details) {
  return h(
    "div",
    { class: `notice ${kind}`, role: NOTICE_ROLES[kind] ?? "status" },
    icon(iconName),
    h(
      "div",
      {},
      h("strong", {}, title),
      details.flat().map((line) => line && h("p", {}, line)),
    ),
  );
}

export function alarms(lines, { word }) {
  const title = word(lines.length > 1 ? "alarms" : "alarm");
  return lines.length > 0 && notice("alarm", "alert", title, lines);
}

export function flowOf(device) {
  const amps = device.number("current") ?? device.number("power");
  if (amps === undefined) return undefined;
  return Math.abs(amps) < IDLE_AMPS ? "idle" : amps > 0 ? "charging" : "discharging";
}

export const flowIcon = (flow) => icon(FLOW_ICONS[flow]);

/** The attributes that fill and colour a gauge by the charge state. */
export function level(state) {
  const percent = Number(state?.state ?? 0);
  return { style: `--level: ${percent}`, "data-low": percent <= LOW_CHARGE ? "" : undefined };
}

/** A row of labelled values, from [label, state, text]; those without a state are left out. */
export function figures(name, rows, format) {
  const shown = rows.filter(([, state]) => state);
  return (
    shown.length > 0 &&
    h(
      "div",
      { class: `figures ${name}` },
      shown.map(([label, state, text = format.value(state), note]) =>
        reading(
          state,
          { key: label },
          h("small", {}, label),
          h("b", {}, text),
          note && h("small", {}, note),
        ),
      ),
    )
  );
}

function timeLeft(device, flow, format) {
  const key = { charging: "time_to_full", discharging: "time_to_empty" }[flow];
  const minutes = key && device.number(key);
  return minutes > 0 && format.word(key, { time: format.duration(minutes) });
}

/** The charge state as a ring, and beside it where the power goes. */
export function summary(device, format) {
  const { word } = format;
  const [charge, power, flow] = [
    device.get("state_of_charge"),
    device.get("power"),
    flowOf(device),
  ];
  if (!charge && !flow) return false;
  const time = timeLeft(device, flow, format);
  return h(
    "div",
    { class: "summary" },
    charge &&
      reading(
        charge,
        {
          class: "ring",
          "aria-label": `${word("charge_state")} ${format.value(charge)}`,
          ...level(charge),
        },
        h("b", {}, format.bare(charge), h("small", {}, "%")),
      ),
    flow &&
      h(
        "div",
        { class: "flow", "data-flow": flow },
        h("span", { class: "direction" }, flowIcon(flow), word(flow)),
        power && reading(power, { class: "power" }, format.magnitude(power)),
        time && h("span", { class: "time" }, time),
      ),
  );
}

export function section(name, title, aside, ...content) {
  const heading = h("div", { class: "heading" }, h("h3", {}, title), aside);
  return content[0] && h("section", { class: name }, heading, content);
}
