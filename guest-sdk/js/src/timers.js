// `setTimeout` and `setInterval` on the host's timers. The engine's own fire only while a callback
// is waiting for them, and hold the main thread until then.

/** @import { Cancellable } from "../hostel.js" */

import { postDelayed } from "./context.js";
import { APPLICATION_ID, currentScope, resume } from "./scope.js";
import { thread, whenStarted } from "./start.js";
import { postInWorker } from "./worker-loop.js";

/** @typedef {(callback: Function, delay?: number, ...args: unknown[]) => number} SetTimer */

/**
 * How to cancel each timer.
 *
 * @type {Map<number, () => void>}
 */
const waiting = new Map();
let lastId = 0;

/**
 * Sets a timer that belongs to no component.
 *
 * @type {(delay: number, callback: () => unknown) => Cancellable}
 */
export const post = (delay, callback) =>
  thread === "worker"
    ? postInWorker(delay, callback)
    : postDelayed(APPLICATION_ID, delay, callback);

/** @type {(repeats: boolean) => SetTimer} */
const setTimer =
  (repeats) =>
  (callback, wanted, ...args) => {
    const [id, scope] = [++lastId, currentScope];
    if (scope.hasEndedTimers) return id;
    // An interval of 0 would keep a virtual clock from ever moving.
    const delay = Math.max(Number(wanted) || 0, +repeats);

    /** @type {Cancellable | undefined} */
    let posted;
    const cancel = () => {
      posted?.cancel();
      waiting.delete(id);
      scope.timers.delete(cancel);
    };
    const fire = () => {
      if (repeats && scope.hasEndedTimers) return cancel();
      posted = repeats ? post(delay, fire) : undefined;
      if (!repeats) cancel();
      resume(scope);
      return callback(...args);
    };
    if (thread === "build") whenStarted(() => waiting.has(id) && (posted = post(delay, fire)));
    else posted = post(delay, fire);
    waiting.set(id, cancel);
    // A library that other components share may be counting on its next turn.
    if (delay > 0) scope.timers.add(cancel);
    return id;
  };

/** @param {unknown} id */
const clearTimer = (id) => waiting.get(Number(id))?.();

export const timerGlobals = {
  setTimeout: setTimer(false),
  setInterval: setTimer(true),
  clearTimeout: clearTimer,
  clearInterval: clearTimer,
};
