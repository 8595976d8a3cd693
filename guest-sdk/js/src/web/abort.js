// `AbortController` and `AbortSignal`. The engine's trap in `throwIfAborted`, lose the reason in
// `any`, and time out only while a callback is waiting.

import { define, tag } from "./define.js";

const INTERNAL = Symbol();

/** @type {(signal: AbortSignal, reason: unknown) => void} */
let abort;

/** Numbers the aborts, so that a signal can tell which of its sources came first. */
let aborts = 0;

class AbortSignal extends EventTarget {
  /** @type {{ reason: unknown, order: number } | undefined} */
  #outcome;

  /**
   * The signals that one made by `any` follows. It is among their `#followers` only while it has
   * listeners, or else a lasting signal would keep alive every one that was ever made from it.
   *
   * @type {AbortSignal[]}
   */
  #sources = [];

  /** @type {Set<AbortSignal>} */
  #followers = new Set();

  /** @type {Set<unknown>} */
  #listeners = new Set();

  /** @type {Function | null} */
  #handler = null;
  #callHandler = (/** @type {Event} */ event) => this.#handler?.call(this, event);

  /** @param {symbol} key */
  constructor(key) {
    if (key !== INTERNAL) throw new TypeError("get an AbortSignal from an AbortController");
    super();
  }

  static {
    abort = (signal, reason = new DOMException("This operation was aborted", "AbortError")) => {
      if (signal.aborted) return;
      signal.#outcome = { reason, order: ++aborts };
      for (const each of [signal, ...signal.#followers]) {
        for (const source of each.#sources) source.#followers.delete(each);
        if (each.#settled() === signal.#outcome) each.dispatchEvent(new Event("abort"));
      }
    };
  }

  /** @param {unknown} [reason] */
  static abort(reason) {
    const signal = new AbortSignal(INTERNAL);
    abort(signal, reason);
    return signal;
  }

  /** @param {number} delay */
  static timeout(delay) {
    if (!(delay >= 0 && delay < Infinity)) {
      throw new TypeError(`a timeout is a number of milliseconds, not ${delay}`);
    }
    const signal = new AbortSignal(INTERNAL);
    const message = "The operation was aborted due to timeout";
    setTimeout(() => abort(signal, new DOMException(message, "TimeoutError")), delay);
    return signal;
  }

  /** @param {Iterable<AbortSignal>} signals */
  static any(signals) {
    const [signal, given] = [new AbortSignal(INTERNAL), [...signals]];
    if (!given.every((each) => each instanceof AbortSignal)) {
      throw new TypeError("AbortSignal.any takes a list of AbortSignals");
    }
    signal.#outcome = given.map((each) => each.#settled()).find(Boolean);
    if (signal.#outcome) return signal;
    signal.#sources = given.flatMap((each) => (each.#sources.length > 0 ? each.#sources : each));
    return signal;
  }

  #settled() {
    for (const source of this.#sources) {
      const outcome = source.#outcome;
      if (outcome && outcome.order < (this.#outcome?.order ?? Infinity)) this.#outcome = outcome;
    }
    return this.#outcome;
  }

  get aborted() {
    return this.#settled() !== undefined;
  }

  get reason() {
    return this.#settled()?.reason;
  }

  throwIfAborted() {
    if (this.aborted) throw this.reason;
  }

  get onabort() {
    return this.#handler;
  }

  set onabort(handler) {
    this.#handler = typeof handler === "function" ? handler : null;
    if (this.#handler) this.addEventListener("abort", this.#callHandler);
    else this.removeEventListener("abort", this.#callHandler);
  }

  /** @type {EventTarget["addEventListener"]} */
  addEventListener(type, listener, options) {
    super.addEventListener(type, listener, options);
    if (type !== "abort" || this.aborted) return;
    this.#listeners.add(listener);
    for (const source of this.#sources) source.#followers.add(this);
  }

  /** @type {EventTarget["removeEventListener"]} */
  removeEventListener(type, listener, options) {
    super.removeEventListener(type, listener, options);
    if (type !== "abort" || !this.#listeners.delete(listener) || this.#listeners.size > 0) return;
    for (const source of this.#sources) source.#followers.delete(this);
  }
}

class AbortController {
  #signal = new AbortSignal(INTERNAL);

  get signal() {
    return this.#signal;
  }

  /** @param {unknown} [reason] */
  abort(reason) {
    abort(this.#signal, reason);
  }
}

/**
 * Teaches `addEventListener` our signals, which the engine would ignore.
 *
 * @param {EventTarget} holder
 */
function acceptSignals(holder) {
  const [add, remove] = [holder.addEventListener, holder.removeEventListener];
  define(holder, {
    /** @type {(this: EventTarget | undefined, ...args: Parameters<EventTarget["addEventListener"]>) => void} */
    addEventListener(type, listener, options) {
      const { signal, ...rest } = typeof options === "object" ? (options ?? {}) : {};
      if (signal?.aborted) return;
      add.call(this, type, listener, signal ? rest : options);
      signal?.addEventListener("abort", () => remove.call(this, type, listener, rest));
    },
  });
}

acceptSignals(EventTarget.prototype);
acceptSignals(globalThis);
tag({ AbortController, AbortSignal });
define(globalThis, { AbortController, AbortSignal });
