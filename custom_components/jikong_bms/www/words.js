// The card's own words. Alarm names come from the integration's translations.

import de from "./words-de.js";
import en from "./words-en.js";
import es from "./words-es.js";
import zhHans from "./words-zh-hans.js";

export const WORDS = { en, de, es, "zh-Hans": zhHans };

/** Return a function that gives a word by key, with its `{placeholders}` filled. */
export function wordsFor(language) {
  const words = WORDS[language] ?? WORDS[language.split("-")[0]] ?? en;
  return (key, values = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

/** For the picker and the editor, which are not handed `hass`. */
export const pageWords = () => wordsFor(document.documentElement.lang);
