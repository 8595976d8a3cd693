// The engine has these methods, but ignores the locale. A polyfill replaces each that the build
// sees in the code. One that is reached by a computed name must not answer wrongly.

import { defineMethods } from "./define.js";

/** @type {[{ prototype: object }, string[]][]} */
const METHODS = [
  [BigInt, ["toLocaleString"]],
  [Date, ["toLocaleString", "toLocaleDateString", "toLocaleTimeString"]],
  [Number, ["toLocaleString"]],
  [String, ["localeCompare", "toLocaleLowerCase", "toLocaleUpperCase"]],
];

for (const [{ prototype }, names] of METHODS) {
  for (const name of names) {
    defineMethods(prototype, {
      [name]() {
        throw new Error(
          `${name} is not in this app. The build adds it if the source calls it by name.`,
        );
      },
    });
  }
}

/** @type {(this: ArrayLike<any>, locales?: unknown, options?: unknown) => string} */
function joinLocaleStrings(locales, options) {
  return Array.from(this, (item) => item?.toLocaleString(locales, options) ?? "").join();
}

// The engine's do not pass their arguments on.
for (const { prototype } of [Array, Object.getPrototypeOf(Uint8Array)]) {
  defineMethods(prototype, { toLocaleString: joinLocaleStrings });
}
