// `String.prototype.normalize`, by Unicode's annex 15.

import json from "hostel-table:normalization";

import { lazyTable } from "../cache.js";
import { defineMethods } from "../define.js";

const table = lazyTable(json);

// A Hangul syllable is numbered by its lead, its vowel and its optional tail.
const [SYLLABLE, LEAD, VOWEL, TAIL] = [0xac00, 0x1100, 0x1161, 0x11a7];
const [LEADS, VOWELS, TAILS] = [19, 21, 28];

/** @type {(code: number, first: number, count: number) => boolean} */
const isAmong = (code, first, count) => code >= first && code < first + count;

/** @param {string} character */
function splitHangul(character) {
  const index = character.charCodeAt(0) - SYLLABLE;
  if (!isAmong(index, 0, LEADS * VOWELS * TAILS)) return character;
  const [pair, tail] = [Math.floor(index / TAILS), index % TAILS];
  const start = String.fromCharCode(LEAD + Math.floor(pair / VOWELS), VOWEL + (pair % VOWELS));
  return tail ? start + String.fromCharCode(TAIL + tail) : start;
}

/** @type {(first: string, second: string) => string | undefined} */
function joinHangul(first, second) {
  const [a, b] = [first.charCodeAt(0), second.charCodeAt(0)];
  if (isAmong(a, LEAD, LEADS) && isAmong(b, VOWEL, VOWELS)) {
    return String.fromCharCode(SYLLABLE + ((a - LEAD) * VOWELS + b - VOWEL) * TAILS);
  }
  const lacksTail = isAmong(a, SYLLABLE, LEADS * VOWELS * TAILS) && (a - SYLLABLE) % TAILS === 0;
  if (lacksTail && isAmong(b, TAIL + 1, TAILS - 1)) return String.fromCharCode(a + b - TAIL);
  return undefined;
}

/** @type {(text: string, isCompatible: boolean) => string[]} */
function decompose(text, isCompatible) {
  const { canonical, compatible, ranks } = table();
  /** @type {string[]} */
  const result = [];
  for (const character of text) {
    const parts = (isCompatible && compatible[character]) || canonical[character];
    for (const part of parts ?? splitHangul(character)) {
      let at = result.length;
      while (ranks[result[at - 1]] > ranks[part]) at--;
      if (at === result.length) result.push(part);
      else result.splice(at, 0, part);
    }
  }
  return result;
}

/** @param {string[]} characters */
function compose(characters) {
  const { composed, ranks } = table();
  /** @type {string[]} */
  const result = [];
  let starter = -1;
  for (const character of characters) {
    const isReachable =
      starter === result.length - 1 || ranks[String(result.at(-1))] < ranks[character];
    const first = isReachable ? result[starter] : undefined;
    const both = first && (composed[first + character] ?? joinHangul(first, character));
    if (both) {
      result[starter] = both;
    } else {
      if (!ranks[character]) starter = result.length;
      result.push(character);
    }
  }
  return result;
}

defineMethods(String.prototype, {
  normalize(form = "NFC") {
    const text = String.prototype.concat.call(this);
    if (!/^NFK?[CD]$/.test(form)) {
      throw new RangeError("The normalization form should be one of NFC, NFD, NFKC, NFKD.");
    }
    if (!/[\xa0-\uffff]/.test(text)) return text;
    const characters = decompose(text, form.includes("K"));
    return (form.endsWith("C") ? compose(characters) : characters).join("");
  },
});
