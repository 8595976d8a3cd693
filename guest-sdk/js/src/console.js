// The engine's console knows no `%s`, and shows an error with neither its stack nor its cause.

import { describe, show } from "./crash.js";

/** @type {(value: unknown, parse: (text: string) => number) => string} */
const number = (value, parse) =>
  typeof value === "bigint" ? `${value}n` : String(parse(String(value)));

/**
 * What each specifier makes of its value. An object is left for the engine to show.
 *
 * @type {Record<string, (value: any) => unknown>}
 */
const SPECIFIERS = {
  "%s": (value) => (isPlain(value) ? value : String(value)),
  "%d": (value) => number(typeof value === "boolean" ? +value : value, Number),
  "%i": (value) => number(value, parseInt),
  "%f": (value) => number(value, parseFloat),
  "%j": show,
  "%o": (value) => value,
  "%O": (value) => value,
  "%c": () => "",
};

/** @param {any} value */
const isPlain = (value) =>
  value instanceof Error ||
  (Object(value) === value && [undefined, Object.prototype.toString].includes(value.toString));

/** @type {(template: string, values: unknown[]) => unknown[]} */
function format(template, values) {
  const parts = [];
  let text = "";
  for (const piece of template.split(/(%[sdifjoOc%])/)) {
    if (!Object.hasOwn(SPECIFIERS, piece) || values.length === 0) {
      text += piece === "%%" ? "%" : piece;
      continue;
    }
    const value = SPECIFIERS[piece](values.shift());
    if (Object(value) === value) {
      parts.push(text, value);
      text = "";
    } else {
      text += String(value);
    }
  }
  if (parts.length === 0) return [text, ...values];
  // The engine puts a space between its arguments.
  const trimmed = [...parts, text].map((part) => (typeof part === "string" ? part.trim() : part));
  return [...trimmed.filter((part) => part !== ""), ...values];
}

for (const method of /** @type {const} */ (["debug", "error", "info", "log", "warn"])) {
  const print = console[method];
  console[method] = (...values) => {
    const [first, ...rest] = values;
    const parts = typeof first === "string" && rest.length > 0 ? format(first, rest) : values;
    print(...parts.map((part) => (part instanceof Error ? describe(part) : part)));
  };
}
