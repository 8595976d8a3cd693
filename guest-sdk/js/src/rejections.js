// Reports a rejection that nothing handles. The engine keeps those to itself, so the build
// (recipe/rejections.mjs) passes the promises that the app's code may drop through here.

import { explain } from "./crash.js";
import { log } from "./process.js";
import { whenStarted } from "./start.js";
import { post } from "./timers.js";

/** @typedef {(reason: unknown, promise: Promise<unknown>) => boolean} Listener */

/** @type {Listener | undefined} */
let listener;

/** @param {Listener} first It returns whether it has dealt with the rejection. */
export function offerRejectionsTo(first) {
  listener = first;
}

/** @type {<T>(value: T) => T} */
export function watchResult(value) {
  if (value instanceof Promise) watch(value);
  return value;
}

/**
 * A proxy, since libraries look at a callback's `length`, and at whether it is async.
 *
 * @param {Function} callback
 */
export const watchCallback = (callback) =>
  new Proxy(callback, { apply: (...call) => watchResult(Reflect.apply(...call)) });

/** @param {Promise<unknown>} promise */
function watch(promise) {
  // A subclass may start its work at `then`.
  const isPlain = Object.getPrototypeOf(promise) === Promise.prototype;
  if (!isPlain || Object.hasOwn(promise, "constructor") || !Object.isExtensible(promise)) return;

  let isHandled = false;
  promise.catch((reason) => {
    const report = () => {
      if (isHandled || listener?.(reason, promise)) return;
      log.error(`unhandled rejection: ${explain(reason)}`);
    };
    // As in Node, a handler may still come until the end of this turn.
    if (!isHandled) whenStarted(() => post(0, report));
  });
  // Whatever waits for a promise, `await` too, first reads its constructor.
  Object.defineProperty(promise, "constructor", {
    configurable: true,
    get() {
      isHandled = true;
      return Promise;
    },
  });
}
