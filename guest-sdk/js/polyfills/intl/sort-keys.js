// Sort keys by the Unicode Collation Algorithm. A key is a string that has a text's letters, then
// its accents, then its cases, so that `<` compares texts in that order.

import "../unicode/normalize.js";

import { createCache } from "../cache.js";

/** @import { SortOrder } from "./sort-order.js" */
/** @import { Weights } from "./weights.js" */
/** @typedef {Omit<Intl.ResolvedCollatorOptions, "locale"> & { accentsBackwards: boolean }} Settings */

/** A unit's share of each level of a key. */
/** @typedef {{ letters: string, accents: string, forms: string, cases: string, isSkipped?: boolean }} Levels */

const END_OF_LEVEL = "\0";

/** Stands for a letter among the accents, and is less than any of them. */
const NO_ACCENT = -2;

/** More than any unit's form. */
const CASE_STEP = 1000;

/** A sort compares each text many times. Long ones would make the cache large. */
const [CACHED_KEYS, CACHED_LENGTH] = [4096, 128];

/**
 * Writes weights as two code units each. The first is never 0, which would end a level.
 *
 * @type {(weights: number[], scale: number) => string}
 */
const encode = (weights, scale) =>
  weights.reduce((text, weight) => {
    const whole = Math.round((weight - NO_ACCENT) * scale);
    return text + String.fromCharCode(1 + (whole >>> 16), whole & 0xffff);
  }, "");

/** @type {(weights: Weights, order: SortOrder, settings: Settings) => Levels} */
function levels([primaries, marks, form, isUpper, marksAfter = 0], order, settings) {
  const { caseFirst, ignorePunctuation, accentsBackwards } = settings;
  const rank = caseFirst === "upper" ? 1 - isUpper : isUpper;
  const accents = primaries.map(() => NO_ACCENT).toSpliced(marksAfter, 0, ...marks);
  // Each letter and mark has a place among the forms, and the unit's form goes in the first.
  const caseWeight = caseFirst === "false" ? 0 : rank * CASE_STEP;
  const forms = accents.map((it, at) => (at ? 0 : form) + (it === NO_ACCENT ? caseWeight : 0));
  return {
    letters: encode(primaries, 4),
    accents: encode(accentsBackwards ? accents.reverse() : accents, 1000),
    forms: encode(forms, 1000),
    cases: encode(
      primaries.map(() => rank),
      1,
    ),
    // A mark is skipped if what it stands on is.
    isSkipped: primaries.length
      ? ignorePunctuation && primaries[0] < order.punctuationEnd
      : undefined,
  };
}

/**
 * A number sorts just before "0" does as a character, by its length and then by its digits.
 *
 * @type {(number: string, order: SortOrder) => Weights}
 */
function numberWeights(number, order) {
  // Each script's digits are ten in a row.
  const digits = Array.from(number, (it) => [...order.digits.split(it, 1)[0]].length % 10);
  while (digits[0] === 0) digits.shift();
  return [[order.weights("0")[0][0] - 0.25, digits.length, ...digits], [], 0, 0];
}

/** @type {(order: SortOrder, settings: Settings) => (text: string) => string} */
export function sortKeys(order, settings) {
  const [units, numbers, keys] = [createCache(4096), createCache(256), createCache(CACHED_KEYS)];
  const ofUnit = (/** @type {string} */ unit) => levels(order.weights(unit), order, settings);
  const ofNumber = (/** @type {string} */ it) => levels(numberWeights(it, order), order, settings);
  const number = settings.numeric ? new RegExp(`[${order.digits}]+`, "uy") : undefined;

  /** @param {string} original */
  function key(original) {
    const text = original.normalize("NFD");
    let [letters, accents, forms, cases, isSkipping] = ["", "", "", "", false];
    for (let at = 0; at < text.length;) {
      if (number) number.lastIndex = at;
      const digits = number?.exec(text)?.[0];
      const unit = digits ?? unitAt(text, at, order);
      const share = digits ? numbers(digits, ofNumber) : units(unit, ofUnit);
      at += unit.length;
      isSkipping = share.isSkipped ?? isSkipping;
      if (isSkipping) continue;
      letters += share.letters;
      accents = settings.accentsBackwards ? share.accents + accents : accents + share.accents;
      forms += share.forms;
      cases += share.cases;
    }
    if (settings.sensitivity === "base") return letters;
    if (settings.sensitivity === "case") return letters + END_OF_LEVEL + cases;
    const withAccents = letters + END_OF_LEVEL + accents;
    return settings.sensitivity === "accent" ? withAccents : withAccents + END_OF_LEVEL + forms;
  }

  return (text) => (text.length <= CACHED_LENGTH ? keys(text, key) : key(text));
}

/** @type {(text: string, at: number, order: SortOrder) => string} */
function unitAt(text, at, order) {
  for (let length = order.longest.get(text[at]) ?? 0; length > 1; length--) {
    const unit = text.slice(at, at + length);
    if (order.isContraction(unit)) return unit;
  }
  return Number(text.codePointAt(at)) > 0xffff ? text.slice(at, at + 2) : text[at];
}
