// `setTimeout` and `setInterval` on the host's timers. The engine's own fire only while a callback
// is waiting for them, and hold the main thread until then.

/** @import { Cancellable, Context } from "../hostel.js" */

/** @typedef {(callback: Function, delay?: number, ...args: unknown[]) => number} SetTimer */

/** @param {Context} application */
export function installTimers(application) {
  /** @type {Map<number, Cancellable>} */
  const waiting = new Map();
  let lastId = 0;

  /** @type {(repeats: boolean) => SetTimer} */
  const setTimer =
    (repeats) =>
    (callback, delay = 0, ...args) => {
      const id = ++lastId;
      // An interval of 0 would keep a virtual clock from ever moving.
      const arm = () => waiting.set(id, application.postDelayed(Math.max(delay, +repeats), fire));
      const fire = () => {
        if (repeats) arm();
        else waiting.delete(id);
        return callback(...args);
      };
      arm();
      return id;
    };

  /** @param {number} id */
  const clearTimer = (id) => {
    waiting.get(id)?.cancel();
    waiting.delete(id);
  };

  Object.assign(globalThis, {
    setTimeout: setTimer(false),
    setInterval: setTimer(true),
    clearTimeout: clearTimer,
    clearInterval: clearTimer,
  });
}
