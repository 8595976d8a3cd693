// Plain values, and their conversion to and from the generated types.

/** @import * as wit from "hostel:runtime/types@0.1.0" */
/** @import { Bundle, Intent, IntentFlag, IntentInit, Notification, Value } from "../hostel.js" */

import { process } from "./process.js";

/** @type {Record<IntentFlag, number>} */
const INTENT_FLAGS = { "from-background": 0x4, "new-task": 0x1000_0000 };

/** @type {(keyof IntentInit)[]} */
const INTENT_KEYS = [
  "packageName",
  "component",
  "action",
  "data",
  "mimeType",
  "categories",
  "extras",
  "flags",
  "user",
];

/** @type {(names: string[], known: string[]) => void} */
function refuseUnknown(names, known) {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new TypeError(`"${unknown}" is not one of ${known.join(", ")}`);
}

/**
 * Refuses all but an object with some of these keys, since a misspelt one would be ignored.
 *
 * @type {(what: string, value: unknown, keys: string[]) => void}
 */
export function checkObject(what, value, keys) {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new TypeError(`${what} is an object with any of ${keys.join(", ")}, not ${value}`);
  }
  refuseUnknown(Object.keys(value), keys);
}

/**
 * Refuses what the bindings would round or wrap. The default range is that of an `s32`.
 *
 * @type {(what: string, value: number, least?: number, most?: number) => number}
 */
export function lowerInteger(what, value, least = -(2 ** 31), most = 2 ** 31 - 1) {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new TypeError(`${what} is a whole number from ${least} to ${most}, not ${value}`);
}

/**
 * Refuses a lone string, which the bindings would take for a list of letters.
 *
 * @type {(key: string, texts?: string[]) => string[]}
 */
export function lowerTexts(key, texts = []) {
  if (Array.isArray(texts)) return texts;
  throw new TypeError(`${key} is an array, such as ["${texts}"]`);
}

/** @type {(table: Record<string, number>, flags: string[]) => number} */
export function lowerFlags(table, flags) {
  if (!Array.isArray(flags)) throw new TypeError(`flags are an array, such as ["${flags}"]`);
  refuseUnknown(flags, Object.keys(table));
  return flags.reduce((bits, flag) => bits | table[flag], 0);
}

/** @param {number} duration */
export const lowerDuration = (duration) =>
  BigInt(Math.min(Math.max(0, Math.ceil(duration) || 0), Number.MAX_SAFE_INTEGER));

/** @type {(bundle: wit.Bundle) => Bundle} */
export const liftBundle = (bundle) =>
  Object.fromEntries(bundle.map(([key, value]) => [key, liftValue(value)]));

/** @type {(bundle?: Bundle | void) => wit.Bundle} */
export const lowerBundle = (bundle) =>
  Object.entries(bundle ?? {}).map(([key, value]) => [key, lowerValue(key, value)]);

/** @type {(value: wit.Value) => Value} */
function liftValue({ tag, val }) {
  return tag === "integer" && Number.isSafeInteger(Number(val)) ? Number(val) : val;
}

/** @type {(key: string, val: unknown) => wit.Value} */
function lowerValue(key, val) {
  if (typeof val === "boolean") return { tag: "boolean", val };
  if (typeof val === "string") return { tag: "text", val };
  if (typeof val === "number") {
    return Number.isSafeInteger(val) ? { tag: "integer", val: BigInt(val) } : { tag: "real", val };
  }
  if (typeof val === "bigint" && BigInt.asIntN(64, val) === val) return { tag: "integer", val };
  if (val instanceof Uint8Array) return { tag: "bytes", val };
  if (Array.isArray(val) && val.every((text) => typeof text === "string")) {
    return { tag: "texts", val };
  }
  throw new TypeError(
    `"${key}" is not a boolean, number, 64-bit bigint, string, Uint8Array or array of strings`,
  );
}

/** @type {(intent: wit.Intent) => Intent} */
export function liftIntent(intent) {
  const known = /** @type {IntentFlag[]} */ (Object.keys(INTENT_FLAGS));
  const flags = known.filter((flag) => intent.flags & INTENT_FLAGS[flag]);
  return { ...intent, extras: liftBundle(intent.extras), flags };
}

/** @type {(intent: IntentInit) => wit.Intent} */
export function lowerIntent(intent) {
  if (typeof intent !== "object") {
    throw new TypeError(`an intent is an object, such as { component: "Main" }, not ${intent}`);
  }
  // `package` for `packageName` would otherwise aim the intent at this package, in silence.
  refuseUnknown(Object.keys(intent), INTENT_KEYS);
  return {
    ...intent,
    packageName: intent.packageName ?? (intent.component && process.packageName),
    categories: intent.categories ?? [],
    extras: lowerBundle(intent.extras),
    flags: lowerFlags(INTENT_FLAGS, intent.flags ?? []),
  };
}

/** @type {(notification: Notification) => wit.Notification} */
export function lowerNotification({ channel, title, text = "", progress, extras }) {
  return {
    channel,
    title,
    text,
    progress: progress && { done: BigInt(progress.done), total: BigInt(progress.total ?? 0) },
    extras: lowerBundle(extras),
  };
}
