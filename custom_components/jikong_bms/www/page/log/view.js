// @ts-check
// The Log tab: what the board itself has recorded, also while Home Assistant was not listening.

/** @import { Device } from "../../device.js" */
/** @import { Plot } from "../chart.js" */
/** @import { Content, Page } from "../types.js" */
/** @import { Entry } from "./records.js" */

import { h } from "../../dom.js";
import { detailOf } from "../../live/feed.js";
import { COLORS, chart } from "../chart.js";
import { act, download } from "../frontend.js";
import { Fetched, Memo } from "../memo.js";
import { box, button, empty, failure, segments, table, waiting } from "../parts.js";
import { csv } from "./csv.js";
import { eventText, isAlarm } from "./events.js";
import { columns, recordPlot } from "./records.js";

const PAGE_ROWS = 25;

/** One of a board's logs. It is read once, and again only on request: that keeps the link busy. */
class Log {
  #page;
  #action;
  /** @type {Fetched<Entry[]>} */
  #entries;
  /** @type {Memo<Plot | undefined>} */
  #plot = new Memo();
  /** @type {Memo<{rows: Content, more: boolean}>} */
  #table = new Memo();
  #readings = 0;
  #shown = PAGE_ROWS;
  /** @type {"all" | "events"} */
  #filter = "all";

  /**
   * @param {Page} page
   * @param {"get_log" | "get_history"} action
   */
  constructor(page, action) {
    this.#page = page;
    this.#action = action;
    this.#entries = new Fetched(page.redraw);
  }

  get #detailed() {
    return this.#action === "get_history";
  }

  get reading() {
    return Boolean(this.#entries.pending);
  }

  /**
   * @param {Device} pack
   * @param {boolean} later Whether another log is to be read first.
   */
  render(pack, later = false) {
    const page = this.#page;
    const { say } = page.texts;
    const reachable = page.hass.connected && pack.available;
    if (reachable && !later && detailOf(pack.id).logs?.includes(this.#action)) {
      this.#entries.update([this.#readings], async () => {
        const response = await act(page.hass, this.#action, pack.id);
        return response.records ?? response.entries;
      });
    }
    const { value: entries, error, pending } = this.#entries;
    if (!entries && !error && !pending) return false;
    const again = () => {
      this.#readings += 1;
      page.redraw();
    };
    const tools = [
      button(say("read_again"), again, {
        look: "plain",
        symbol: "refresh",
        disabled: Boolean(pending) || !reachable,
      }),
      button("CSV", () => this.#download(pack, entries ?? []), {
        symbol: "download",
        disabled: !entries?.length,
      }),
    ];
    return box(
      this.#action,
      { title: say(this.#action), hint: say(`${this.#action}_hint`), tools },
      pending ? waiting(say("reading_log")) : error && failure(page, say("not_read"), error),
      entries && (entries.length ? this.#content(entries) : empty("history", say("log_empty"))),
    );
  }

  /** @param {Entry[]} entries */
  #content(entries) {
    const page = this.#page;
    const { texts } = page;
    const { say } = texts;
    const plot =
      this.#detailed && this.#plot.get([entries, texts], () => recordPlot(texts, entries));
    const { rows, more } = this.#table.get([entries, texts, this.#filter, this.#shown], () => {
      const wanted = entries.filter(({ event }) => this.#filter === "all" || event !== "sample");
      return { rows: this.#rows(wanted.slice(-this.#shown)), more: wanted.length > this.#shown };
    });
    const showMore = () => {
      this.#shown *= 4;
      page.redraw();
    };
    return [
      plot &&
        chart(page, plot, 340, [
          [COLORS.orange, say("highest_cell")],
          [COLORS.violet, say("lowest_cell")],
          [COLORS.blue, texts.format.word("current")],
          [COLORS.red, texts.format.word("alarm")],
        ]),
      this.#detailed &&
        segments(
          say("show"),
          [
            ["all", say("all_records")],
            ["events", say("only_events")],
          ],
          this.#filter,
          (filter) => {
            this.#filter = filter;
            page.redraw();
          },
        ),
      rows,
      more && button(say("older"), showMore, { look: "plain", symbol: "chevron-down" }),
    ];
  }

  /** @param {Entry[]} entries */
  #rows(entries) {
    const { texts } = this.#page;
    const readings = this.#detailed ? columns(texts) : [];
    return table(
      [texts.say("time"), texts.say("event"), ...readings.map(([heading]) => heading)],
      entries.toReversed().map((entry) => {
        const kind = isAlarm(texts, entry)
          ? "alarm"
          : entry.event === "sample"
            ? "sample"
            : "other";
        return [
          entry.time ? texts.date(entry.time) : texts.say("undated"),
          h("span", { class: "event", "data-kind": kind }, eventText(texts, entry)),
          ...readings.map(([, text]) => text(entry)),
        ];
      }),
    );
  }

  /**
   * The columns are the fields of the action's response, with the pack and the event in words.
   * @param {Device} pack
   * @param {Entry[]} entries
   */
  #download(pack, entries) {
    const { texts } = this.#page;
    const keys = Object.keys(entries[0]);
    const rows = entries.map((entry) => [
      pack.name,
      ...keys.map((key) => entry[key]),
      eventText(texts, entry),
    ]);
    const text = csv([["pack", ...keys, "description"], ...rows], texts.decimalComma);
    download(`${pack.name} ${texts.say(this.#action)}`, "csv", text);
  }
}

export class LogView {
  #page;
  #events;
  #records;

  /** @param {Page} page */
  constructor(page) {
    this.#page = page;
    this.#events = new Log(page, "get_log");
    this.#records = new Log(page, "get_history");
  }

  /** @param {Device} pack */
  render(pack) {
    // The short one is read first, so that it need not wait for the long one.
    const events = this.#events.render(pack);
    const records = this.#records.render(pack, this.#events.reading);
    if (events || records) return [records, events];
    const known = pack.available && detailOf(pack.id).logs;
    return known && empty("history", this.#page.texts.say("no_log"));
  }
}
