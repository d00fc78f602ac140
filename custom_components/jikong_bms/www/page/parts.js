// @ts-check
// The pieces that the page's views are made of.

/** @import { Content, Failure, Page } from "./types.js" */

import { h, icon } from "../dom.js";
import { notice } from "../parts.js";

/**
 * A card with a heading.
 * @param {string} name
 * @param {{title: string, hint?: string | false, tools?: Content}} head
 * @param {Content[]} content
 */
export function box(name, { title, hint, tools }, ...content) {
  return h(
    "ha-card",
    { class: `box ${name}`, role: "region", "aria-label": title },
    h("header", {}, h("h2", {}, title), tools && h("div", { class: "tools" }, tools)),
    hint && h("p", { class: "hint" }, hint),
    content,
  );
}

/**
 * Home Assistant's button.
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {{look?: "accent" | "filled" | "plain", symbol?: string, danger?: boolean, disabled?: boolean}} options
 */
export function button(label, onclick, { look = "filled", symbol, danger, disabled } = {}) {
  return h(
    "ha-button",
    {
      key: label,
      appearance: look,
      variant: danger ? "danger" : "brand",
      ".disabled": Boolean(disabled),
      onclick: () => disabled || onclick(),
    },
    symbol && h("ha-icon", { slot: "start", icon: `mdi:${symbol}`, "aria-hidden": "true" }),
    label,
  );
}

/**
 * A few buttons side by side, of which one is chosen.
 * @template {string} T
 * @param {string} label
 * @param {[T, string][]} options Each value with its text.
 * @param {T} chosen
 * @param {(value: T) => void} choose
 */
export function segments(label, options, chosen, choose) {
  return h(
    "div",
    { key: label, class: "segments", role: "group", "aria-label": label },
    options.map(([value, text]) =>
      h(
        "button",
        { key: value, "aria-pressed": String(value === chosen), onclick: () => choose(value) },
        text,
      ),
    ),
  );
}

/**
 * @param {Record<string, unknown>} attributes
 * @param {[string, string][]} options Each value with its text.
 * @param {string} chosen
 * @param {(value: string) => void} choose
 */
export function dropdown(attributes, options, chosen, choose) {
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = ({ target }) => choose(target.value);
  return h(
    "select",
    { ...attributes, onchange },
    options.map(([value, text]) =>
      h("option", { key: value, value, ".selected": value === chosen }, text),
    ),
  );
}

/**
 * @param {string[]} headings
 * @param {Content[][]} rows
 */
export function table(headings, rows) {
  /** @type {(tag: string, cells: Content[]) => Content} */
  const row = (tag, cells) =>
    h(
      "tr",
      {},
      cells.map((cell) => h(tag, {}, cell)),
    );
  return h(
    "div",
    { class: "table", tabindex: 0 },
    h(
      "table",
      {},
      h("thead", {}, row("th", headings)),
      h(
        "tbody",
        {},
        rows.map((cells) => row("td", cells)),
      ),
    ),
  );
}

/**
 * What stands where there is nothing to show.
 * @param {string} symbol
 * @param {string} text
 */
export const empty = (symbol, text) => h("p", { class: "empty" }, icon(symbol), text);

export const spinner = () => h("span", { class: "spinner" });

/** @param {string} text */
export const waiting = (text) => h("p", { class: "empty busy", role: "status" }, spinner(), text);

/**
 * @param {Page} page
 * @param {string} title
 * @param {Failure} error
 */
export const failure = ({ texts }, title, error) =>
  notice("failure", "alert-circle-outline", title, texts.failure(error));

/**
 * A dialog's content.
 * @param {string} title
 * @param {Content} body
 * @param {Content[]} buttons
 */
export function sheet(title, body, ...buttons) {
  return [
    h("h2", { id: "dialog-title" }, title),
    // The focus starts here, and so on no answer.
    h("div", { class: "body", tabindex: -1, autofocus: "" }, body),
    h("footer", {}, buttons),
  ];
}

/**
 * The button that closes a dialog.
 * @param {Page} page
 * @param {"cancel" | "close"} word
 */
export const dismiss = (page, word) =>
  button(page.texts.say(word), () => page.show(), { look: "plain" });

/**
 * A list of things to pick from in a dialog.
 * @param {{symbol: string, title: string, hint?: string, onclick: () => unknown}[]} entries
 */
export function choices(entries) {
  return entries.map(({ symbol, title, hint, onclick }) =>
    h(
      "button",
      { class: "choice", onclick },
      icon(symbol),
      h("span", {}, title, hint && h("small", {}, hint)),
    ),
  );
}
