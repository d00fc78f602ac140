// @ts-check
// Values that are worked out or fetched again only when what they depend on has changed.

/** @import { Failure } from "./types.js" */

/** @template T */
export class Memo {
  /** @type {{inputs: unknown[], value: T} | undefined} */
  #last;

  /**
   * @param {unknown[]} inputs
   * @param {() => T} compute
   */
  get(inputs, compute) {
    if (!this.#last || this.#last.inputs.some((input, index) => input !== inputs[index])) {
      this.#last = { inputs, value: compute() };
    }
    return this.#last.value;
  }
}

/**
 * The last answer stays while the next is awaited, and when that fails.
 * @template T
 */
export class Fetched {
  /** @type {T | undefined} */
  value;
  /** @type {Failure | undefined} */
  error;
  /** @type {Promise<T> | undefined} */
  pending;
  #asked = new Memo();
  #onAnswer;

  /** @param {() => void} onAnswer */
  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
  }

  /**
   * @param {unknown[]} inputs
   * @param {() => Promise<T>} fetch
   */
  update(inputs, fetch) {
    this.#asked.get(inputs, () => this.#await(fetch()));
    return this;
  }

  /** Have the next update fetch, whatever its inputs. */
  expire() {
    this.#asked = new Memo();
  }

  /** @param {Promise<T>} answer */
  async #await(answer) {
    this.pending = answer;
    const outcome = await answer.then(
      (value) => ({ value, error: undefined }),
      (error) => ({ error }),
    );
    if (this.pending !== answer) return;
    Object.assign(this, outcome, { pending: undefined });
    this.#onAnswer();
  }
}
