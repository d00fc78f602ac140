// @ts-check
// The page's words, numbers and dates, in the user's language and formats.

/** @import { Failure, Hass } from "./types.js" */

import { DOMAIN } from "../device.js";
import { Format } from "../format.js";
import de from "./words/de.js";
import en from "./words/en.js";
import es from "./words/es.js";
import zhHans from "./words/zh-hans.js";

/** @typedef {keyof typeof en.page} Word */

/** @type {Record<string, typeof en>} */
export const WORDS = { en, de, es, "zh-Hans": zhHans };

/**
 * A locale for each number format that a profile can choose.
 * @type {Record<string, string>}
 */
const NUMBER_LOCALES = {
  comma_decimal: "en",
  decimal_comma: "de",
  space_comma: "fr",
  quote_decimal: "de-CH",
  none: "en",
  system: navigator.language,
};
/** @type {Record<string, "h12" | "h23">} */
const HOUR_CYCLES = { 12: "h12", 24: "h23" };
const SETTING_PLATFORMS = ["number", "switch", "select", "sensor"];

/**
 * @param {string} text
 * @param {Record<string, unknown>} values
 */
export const fill = (text, values) => text.replace(/\{(\w+)\}/g, (_, name) => String(values[name]));

export class Texts {
  #hass;
  #numberLocale;
  #dates;
  /** @type {Map<string, Intl.NumberFormat>} */
  #numbers = new Map();

  /** @param {Hass} hass */
  constructor(hass) {
    const { language, number_format, time_format, time_zone } = hass.locale;
    this.#hass = hass;
    this.#numberLocale = NUMBER_LOCALES[number_format] ?? language;
    this.#dates = new Intl.DateTimeFormat(language, {
      dateStyle: "medium",
      timeStyle: "short",
      hourCycle: HOUR_CYCLES[time_format],
      timeZone: time_zone === "server" ? hass.config.time_zone : undefined,
    });
    /** The card's words and formats. */
    this.format = new Format(hass);
    this.words = WORDS[language] ?? WORDS[language.split("-")[0]] ?? en;
    this.decimalComma = this.number(0.5, 1).includes(",");
  }

  /** @type {(key: Word, values?: Record<string, unknown>) => string} */
  say = (key, values = {}) => fill(this.words.page[key], values);

  /**
   * Without thousands separators, so that it can be typed back.
   * @param {number} value
   * @param {number} digits The decimals that are always shown.
   * @param {number} most The decimals that are shown where the value has them.
   */
  number(value, digits, most = digits) {
    const key = `${digits} ${most}`;
    const format =
      this.#numbers.get(key) ??
      new Intl.NumberFormat(this.#numberLocale, {
        minimumFractionDigits: digits,
        maximumFractionDigits: most,
        useGrouping: false,
        numberingSystem: "latn",
        signDisplay: "negative",
      });
    this.#numbers.set(key, format);
    return format.format(value);
  }

  /**
   * @param {number | null | undefined} value
   * @param {number} digits
   * @param {string} unit
   */
  quantity(value, digits, unit) {
    return value == null ? "–" : `${this.number(value, digits)}\u00a0${unit}`;
  }

  /** @param {number | string} time */
  date(time) {
    return this.#dates.format(new Date(time));
  }

  /**
   * Return one of the integration's translations, or an empty text.
   * @param {string} path
   * @param {Record<string, unknown>} [values]
   */
  translation(path, values) {
    return this.#hass.localize(`component.${DOMAIN}.${path}`, values);
  }

  /**
   * Return a setting's name, or its key if it has none.
   * @param {string} key
   */
  setting(key) {
    const [, stem, number] = /^(connection_resistance)_(\d+)$/.exec(key) ?? [key, key];
    const names = SETTING_PLATFORMS.map((platform) =>
      this.translation(`entity.${platform}.${stem}.name`, { number }),
    );
    return names.find(Boolean) ?? key;
  }

  /**
   * Return why something failed, with the names of settings in place of their keys.
   * @param {Failure} error
   */
  failure({ translation_domain, translation_key, translation_placeholders, message }) {
    const values = Object.entries(translation_placeholders ?? {}).map(([name, value]) => [
      name,
      name === "setting" ? this.setting(value) : this.#named(String(value)),
    ]);
    const path = `component.${translation_domain}.exceptions.${translation_key}.message`;
    const text = translation_key && this.#hass.localize(path, Object.fromEntries(values));
    return text || message || this.format.word("no_connection");
  }

  /** @param {string} text */
  #named(text) {
    return text.replace(/\b[a-z]+(_[a-z0-9]+)+\b/g, (key) => this.setting(key));
  }
}
