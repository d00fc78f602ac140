// @ts-check
// Compare a pack's settings with those of the other packs of its bank, and copy them there.

/** @import { Device } from "../../device.js" */
/** @import { Page } from "../types.js" */
/** @import { Board } from "./board.js" */

import { h } from "../../dom.js";
import { Fetched } from "../memo.js";
import { button, dismiss, empty, sheet, waiting } from "../parts.js";
import { fetchBoard, valueText } from "./board.js";
import { orderedKeys } from "./groups.js";
import { Review } from "./review.js";

/** @typedef {{pack: Device, board?: Board}} Peer One that is not heard has no board. */

/**
 * Return the packs that share a bank with this one.
 * @param {Page} page
 * @param {Device} pack
 */
export function peersOf({ devices }, pack) {
  const banks = devices.map((device) => device.packs.map((/** @type {Device} */ { id }) => id));
  const ids = banks.filter((members) => members.includes(pack.id)).flat();
  return devices.filter(({ id }) => id !== pack.id && ids.includes(id));
}

export class Peers {
  #page;
  #pack;
  #board;
  /** @type {Fetched<Peer[]>} */
  #peers;
  /**
   * The settings that are not to be copied. Packs may rightly differ in size.
   */
  #spared = new Set(["cell_count", "design_capacity"]);

  /**
   * @param {Page} page
   * @param {Device} pack
   * @param {Board} board
   */
  constructor(page, pack, board) {
    this.#page = page;
    this.#pack = pack;
    this.#board = board;
    /** @param {Device} peer */
    const read = async (peer) => ({
      pack: peer,
      board: peer.available
        ? await fetchBoard(page.hass, peer.id).catch(() => undefined)
        : undefined,
    });
    this.#peers = new Fetched(page.redraw).update([], () =>
      Promise.all(peersOf(page, pack).map(read)),
    );
  }

  render() {
    const page = this.#page;
    const { say } = page.texts;
    const [title, close] = [
      say("compare_title", { name: this.#pack.name }),
      dismiss(page, "close"),
    ];
    const peers = this.#peers.value;
    if (!peers) return sheet(title, waiting(say("opening")), close);
    const keys = orderedKeys(this.#board).filter((key) => this.#differing(peers, key).length);
    const wanted = keys.filter((key) => !this.#spared.has(key));
    const targets = peers.filter(
      (peer) => !peer.board?.read_only && wanted.some((key) => this.#differing([peer], key).length),
    );
    /** @type {(word: "not_compared" | "not_copied", some: Peer[]) => unknown} */
    const note = (word, some) =>
      some.length > 0 &&
      h("p", { class: "hint" }, say(word, { packs: some.map(({ pack }) => pack.name).join(", ") }));
    const heard = peers.some(({ board }) => board);
    const body = [
      keys.length > 0 && keys.map((key) => this.#difference(peers, key)),
      !keys.length && heard && empty("check-circle-outline", say("packs_agree")),
      note(
        "not_compared",
        peers.filter(({ board }) => !board),
      ),
      keys.length > 0 &&
        note(
          "not_copied",
          peers.filter(({ board }) => board?.read_only),
        ),
    ];
    const copy = () => this.#copy(wanted, targets);
    const options = /** @type {const} */ ({ look: "accent", disabled: !targets.length });
    return sheet(title, body, close, keys.length > 0 && button(say("copy"), copy, options));
  }

  /**
   * @param {Peer[]} peers
   * @param {string} key
   */
  #differing(peers, key) {
    const value = this.#board.shared.settings[key];
    if (value === undefined) return [];
    return peers.filter(({ board }) => (board?.settings[key]?.value ?? value) !== value);
  }

  /**
   * @param {Peer[]} peers
   * @param {string} key
   */
  #difference(peers, key) {
    const { texts } = this.#page;
    const setting = this.#board.settings[key];
    const others = Map.groupBy(
      this.#differing(peers, key),
      ({ board }) => board?.settings[key].value,
    );
    const onchange = () => {
      if (!this.#spared.delete(key)) this.#spared.add(key);
      this.#page.redraw();
    };
    return h(
      "label",
      { key, class: "difference" },
      h("input", { type: "checkbox", ".checked": !this.#spared.has(key), onchange }),
      h("span", {}, texts.setting(key)),
      h("b", {}, valueText(texts, key, setting, setting.value)),
      [...others].map(([value, some]) => [
        h("small", {}, some.map(({ pack }) => pack.name).join(", ")),
        h("small", {}, valueText(texts, key, setting, value)),
      ]),
    );
  }

  /**
   * @param {string[]} keys
   * @param {Peer[]} targets
   */
  #copy(keys, targets) {
    const board = this.#board;
    const settings = Object.fromEntries(keys.map((key) => [key, board.settings[key].value]));
    // As a backup, so that the limits are checked against each pack's cells.
    const source = { backup: { ...board.shared, settings } };
    const title = this.#page.texts.say("copy_title", { name: this.#pack.name });
    const deviceIds = targets.map(({ pack }) => pack.id);
    this.#page.show(new Review(this.#page, { title, deviceIds, source, board }));
  }
}
