// `node:fs`. jco-std gives it Node's shape, on the calls that ./calls.js makes of WASI.

import fs from "@bytecodealliance/jco-std/wasi/0.2.x/node/24.x.x/fs";

/**
 * jco-std writes a string that is given no position at the start of the file, over what is there.
 *
 * @type {(write: Function, index: number) => Function}
 */
const atCurrentPosition = (write, index) =>
  /** @type {(this: unknown, ...args: unknown[]) => unknown} */
  function (...args) {
    if (typeof args[index] === "string" && typeof args[index + 1] !== "number") {
      args.splice(index + 1, typeof args[index + 1] === "function" ? 0 : 1, null);
    }
    return write.apply(this, args);
  };

fs.write = atCurrentPosition(fs.write, 1);
fs.writeSync = atCurrentPosition(fs.writeSync, 1);

const { open } = fs.promises;

fs.promises.open = async (/** @type {unknown[]} */ ...args) => {
  const handle = await open(...args);
  return Object.assign(handle, { write: atCurrentPosition(handle.write, 0) });
};

export default fs;
