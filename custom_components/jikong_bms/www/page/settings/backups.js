// @ts-check
// Download a backup, and compare one with the board before restoring it.

/** @import { Device } from "../../device.js" */
/** @import { Failure, Page } from "../types.js" */
/** @import { Board, Value } from "./board.js" */
/** @import { Source } from "./review.js" */

import { h, icon } from "../../dom.js";
import { act, download } from "../frontend.js";
import { Fetched } from "../memo.js";
import { button, choices, dismiss, empty, failure, sheet, table, waiting } from "../parts.js";
import { valueText } from "./board.js";
import { orderedKeys } from "./groups.js";
import { Review } from "./review.js";

// Past the server's limit in any encoding, so that it refuses such a file without getting it all.
const READ_BYTES = 300_000;
/** @type {Record<string, string>} */
const BYTE_ORDER_MARKS = { "255,254": "utf-16le", "254,255": "utf-16be" };

/** @param {File} file */
async function textOf(file) {
  const bytes = new Uint8Array(await file.slice(0, READ_BYTES).arrayBuffer());
  return new TextDecoder(BYTE_ORDER_MARKS[bytes.slice(0, 2).join()]).decode(bytes);
}

export class Backups {
  #page;
  #pack;
  #board;
  /** @type {Failure | undefined} */
  #error;
  #downloading = false;

  /**
   * @param {Page} page
   * @param {Device} pack
   * @param {Board} board
   */
  constructor(page, pack, board) {
    this.#page = page;
    this.#pack = pack;
    this.#board = board;
  }

  render() {
    const page = this.#page;
    const { texts } = page;
    const { say } = texts;
    /** @param {{target: HTMLInputElement}} event */
    const onchange = ({ target }) => {
      const file = target.files?.[0];
      if (file) this.#compare(file.name, () => textOf(file));
    };
    const automatic = this.#board.backups.map((created, index) => {
      const fields = { automatic_backup: index + 1 };
      const read = () => act(page.hass, "get_settings", this.#pack.id, fields);
      const onclick = () => this.#compare(texts.date(created), read, { restore: index + 1 });
      return { symbol: "history", title: texts.date(created), onclick };
    });
    const body = [
      this.#error && failure(page, say("not_downloaded"), this.#error),
      choices([
        {
          symbol: "download",
          title: say("download_backup"),
          hint: say(this.#downloading ? "planning" : "download_hint"),
          onclick: () => this.#download(),
        },
      ]),
      h(
        "label",
        { class: "choice" },
        icon("upload"),
        h("span", {}, say("upload_backup"), h("small", {}, say("upload_hint"))),
        h("input", { type: "file", onchange }),
      ),
      automatic.length > 0 && [h("h3", {}, say("automatic_backups")), choices(automatic)],
    ];
    return sheet(say("backups"), body, dismiss(page, "close"));
  }

  async #download() {
    if (this.#downloading) return;
    [this.#downloading, this.#error] = [true, undefined];
    this.#page.redraw();
    try {
      const backup = await act(this.#page.hass, "get_settings", this.#pack.id);
      download(`${this.#pack.name} settings`, "json", `${JSON.stringify(backup, null, 2)}\n`);
    } catch (error) {
      this.#error = /** @type {Failure} */ (error);
    }
    this.#downloading = false;
    this.#page.redraw();
  }

  /**
   * @param {string} title
   * @param {() => Promise<unknown>} read
   * @param {Source} [restore] How to restore it, if not from what was read.
   */
  #compare(title, read, restore) {
    const page = this.#page;
    const { say } = page.texts;
    const board = this.#board;
    /** @type {Fetched<{values: Record<string, Value>, source: Source}>} */
    const opened = new Fetched(page.redraw).update([], async () => {
      const backup = await read();
      const values = await page.hass.callWS({ type: "jikong_bms/read_backup", backup });
      return { values, source: restore ?? { backup } };
    });
    const render = () => {
      const close = dismiss(page, "close");
      if (opened.error) return sheet(title, failure(page, say("not_opened"), opened.error), close);
      if (!opened.value) return sheet(title, waiting(say("opening")), close);
      const { values, source } = opened.value;
      const rows = this.#differences(values);
      if (!rows.length)
        return sheet(title, empty("check-circle-outline", say("same_as_backup")), close);
      const request = { title: say("restore_title"), deviceIds: [this.#pack.id], source, board };
      const options = /** @type {const} */ ({ look: "accent", disabled: Boolean(board.read_only) });
      return sheet(
        title,
        table([say("setting"), say("now"), say("in_backup")], rows),
        close,
        button(say("restore"), () => page.show(new Review(page, request)), options),
      );
    };
    page.show({ render });
  }

  /** @param {Record<string, Value>} values */
  #differences(values) {
    const { texts } = this.#page;
    const { settings } = this.#board;
    return orderedKeys(this.#board)
      .filter((key) => key in values && values[key] !== settings[key].value)
      .map((key) => [
        texts.setting(key),
        valueText(texts, key, settings[key], settings[key].value),
        h("b", {}, valueText(texts, key, settings[key], values[key])),
      ]);
  }
}
