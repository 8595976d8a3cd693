// `process.env`: the variables that the package was granted, read on first use.

import { getEnvironment } from "wasi:cli/environment@0.2.12";

import { thread } from "../../src/start.js";
import { noteEarlyRead } from "../early-reads.js";

let isLoaded = false;

/** @param {Record<string, string>} variables */
function loaded(variables) {
  if (!isLoaded && thread !== "build") {
    isLoaded = true;
    Object.assign(variables, Object.fromEntries(getEnvironment()));
  }
  return variables;
}

export const env = new Proxy(/** @type {Record<string, string>} */ ({}), {
  get(variables, name) {
    if (thread === "build" && !(name in variables)) noteEarlyRead(`process.env.${String(name)}`);
    return Reflect.get(loaded(variables), name);
  },
  set: (variables, name, value) => Reflect.set(loaded(variables), name, String(value)),
  has: (variables, name) => name in loaded(variables),
  deleteProperty: (variables, name) => Reflect.deleteProperty(loaded(variables), name),
  ownKeys: (variables) => Reflect.ownKeys(loaded(variables)),
  getOwnPropertyDescriptor: (variables, name) =>
    Reflect.getOwnPropertyDescriptor(loaded(variables), name),
});
