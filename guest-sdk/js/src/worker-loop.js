// The event loop of a worker, which gets no callbacks from the host and blocks instead.

/** @import { Cancellable } from "../hostel.js" */

import { crash } from "./crash.js";

/** The engine's own timer, taken before ours replaces it. It fires once no microtask is left. */
const { setTimeout: setEngineTimer } = globalThis;

/** The longest delay that the engine's timer takes. */
const LONGEST_WAIT = 2 ** 31 - 1;

/**
 * The timers, soonest first.
 *
 * @type {{ due: number, callback: () => unknown }[]}
 */
const timers = [];

/**
 * Set while the job waits for the network. It blocks until something is ready or the timeout has
 * passed, and returns whether it has passed.
 *
 * @type {((timeout: number | undefined) => boolean) | undefined}
 */
let poll;

/** @param {typeof poll} how */
export function setPoll(how) {
  poll = how;
}

/** @type {(delay: number, callback: () => unknown) => Cancellable} */
export function postInWorker(delay, callback) {
  const timer = { due: performance.now() + delay, callback };
  timers.splice(timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
  return {
    cancel() {
      const index = timers.indexOf(timer);
      return index >= 0 && timers.splice(index, 1).length > 0;
    },
  };
}

/**
 * Runs timers and I/O until what a job has returned is settled.
 *
 * @template T
 * @param {T | PromiseLike<T>} result
 * @param {(error: unknown) => void} fail gets what a timer throws, or that nothing is left to run
 * @returns {T | Promise<T>}
 */
export function finishJob(result, fail = crash) {
  if (typeof Object(result).then !== "function") return /** @type {T} */ (result);
  run(fail).catch(fail);
  return Promise.resolve(result);
}

/** @param {number} delay */
const sleep = (delay) => new Promise((wake) => setEngineTimer(wake, delay));

/** @type {(fail: (error: unknown) => void) => Promise<never>} */
async function run(fail) {
  for (;;) {
    await sleep(0);
    const left = timers.length > 0 ? timers[0].due - performance.now() : undefined;
    const timeout =
      left === undefined ? left : Math.min(Math.max(Math.ceil(left), 0), LONGEST_WAIT);
    if (poll) {
      if (!poll(timeout)) continue;
    } else if (timeout === undefined) {
      throw new Error(
        "the job awaits a promise that no timer, request or socket is left to settle",
      );
    } else if (timeout > 0) {
      await sleep(timeout);
    }
    const outcome = timeout === LONGEST_WAIT ? undefined : timers.shift()?.callback();
    if (outcome instanceof Promise) outcome.catch(fail);
  }
}
