// `node:timers`, on the global timers. They are looked up at each call, as the SDK replaces them.

import promises from "node:timers/promises";

/** @type {(name: string) => (...args: unknown[]) => unknown} */
const forward =
  (name) =>
  (...args) =>
    Reflect.get(globalThis, name)(...args);

const [setTimeout, clearTimeout] = [forward("setTimeout"), forward("clearTimeout")];

/** @type {(callback: Function, ...args: unknown[]) => unknown} */
const setImmediate = (callback, ...args) => setTimeout(callback, 0, ...args);

const PROMISIFIED = Symbol.for("nodejs.util.promisify.custom");

export default {
  clearImmediate: clearTimeout,
  clearInterval: forward("clearInterval"),
  clearTimeout,
  promises,
  setImmediate: Object.assign(setImmediate, { [PROMISIFIED]: promises.setImmediate }),
  setInterval: forward("setInterval"),
  setTimeout: Object.assign(setTimeout, { [PROMISIFIED]: promises.setTimeout }),
};
