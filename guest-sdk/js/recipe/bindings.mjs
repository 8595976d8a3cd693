// Mends faults in the bindings that componentize-js writes.

import { loadSplicer } from "./integers.mjs";

/**
 * The bindings run in a realm of their own. What they made with its classes would be no
 * `instanceof Uint8Array` or `Error` to the app.
 */
const SHARED_CLASSES = `const {
  Error, TypeError, Uint8Array, Int8Array, Uint16Array, Int16Array, Uint32Array, Int32Array,
  BigUint64Array, BigInt64Array, Float32Array, Float64Array,
} = contentGlobal;
`;

/**
 * They leave out the class of a resource that has no methods, such as WASI's `network`.
 *
 * @param {string} code
 */
function missingClasses(code) {
  const made = [...code.matchAll(/Object\.create\((import_[\w$]+)\.prototype\)/g)];
  return [...new Set(made.map(([, name]) => name))]
    .filter((name) => !code.includes(`class ${name} `))
    .map((name) => `class ${name} {}\n`)
    .join("");
}

/**
 * They free the strings and bytes that are passed to the host only when the export returns. A
 * worker's job is one export, so it would keep all that it ever wrote or logged.
 *
 * @param {string} code
 */
const freeArguments = (code) =>
  code.replace(/^\s*(?:ret = )?\$import_[\w$]+\(.*\);$/gm, (call) => {
    const lists = [...call.matchAll(/\b(ptr\d+), (len\d+)\b/g)];
    return call + lists.map(([, at, length]) => ` if (${length}) $dealloc(${at});`).join("");
  });

/** Has the bindings of every later build mended. */
export async function repairBindings() {
  const splicer = await loadSplicer();
  const { spliceBindings } = splicer;
  splicer.spliceBindings = (/** @type {unknown[]} */ ...args) => {
    const spliced = spliceBindings(...args);
    const code = spliced.jsBindings;
    return { ...spliced, jsBindings: SHARED_CLASSES + missingClasses(code) + freeArguments(code) };
  };
}
