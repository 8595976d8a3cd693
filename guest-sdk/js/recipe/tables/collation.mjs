// A locale's sort order, as the weights of the Unicode Collation Algorithm.
//
// Intl does not show its weights, so they are inferred from its comparisons. A *unit* is what has
// weights of its own: a decomposed character, or a contraction such as Czech "ch". A *letter* is
// the first unit with some primary weight. Every other unit is spelt with letters and marks.

import { characters } from "./common.mjs";

/** @import { Weights } from "../../polyfills/intl/weights.js" */
/** @typedef {(a: string, b: string) => number} Compare */

/** Has no weight, and keeps its neighbours from forming a contraction. */
const JOINER = "\u034f";

/** Sorts after every character. */
const LAST = "\uffff";

/** @type {(locale: string, kind: string) => object} */
export function collation(locale, kind) {
  const tag = ["default", "search"].includes(kind) ? locale : `${locale}-u-co-${kind}`;
  const usage = kind === "search" ? "search" : "sort";
  /** @type {(options: Intl.CollatorOptions) => Compare} */
  const comparer = (options) =>
    // The polyfill applies `caseFirst`, and French Canadian's backward accents, itself.
    new Intl.Collator(tag.replace("fr-CA", "fr"), { usage, caseFirst: "false", ...options })
      .compare;
  const [base, accent, cased, variant] = /** @type {const} */ ([
    "base",
    "accent",
    "case",
    "variant",
  ]).map((sensitivity) => comparer({ sensitivity }));

  const units = findUnits(variant).sort(variant);
  const weightless = units.filter((unit) => base(unit, "") === 0);
  const markGroups = runs(weightless, accent).filter(([unit]) => accent(unit, "") !== 0);
  const marks = markGroups.map(([unit]) => unit);
  const groups = runs(units.slice(weightless.length), base);

  /** @type {string[]} */
  const letters = [];
  /** @type {string[][]} Each letter's forms without accents, such as a, A and ª. */
  const forms = [];
  for (const group of groups) {
    if (letters.length > 0 && base(group[0], letters.at(-1) + LAST) < 0) continue;
    letters.push(group[0]);
    forms.push(runs(runs(group, accent)[0], variant).map(([unit]) => unit));
  }
  // A letter's primary weight is its place in this string.
  let order = "";
  const places = letters.map((letter) => {
    const place = order.length;
    order += [...letter].length === 1 ? letter : "\ue000";
    return place;
  });

  /** @type {Map<string, Weights>} */
  const weights = new Map(weightless.map((unit) => [unit, [[], [], 0, 0]]));
  for (const [rank, group] of markGroups.entries()) {
    for (const [form, same] of runs(group, variant).entries()) {
      for (const unit of same) weights.set(unit, [[], [rank], form, 0]);
    }
  }
  let next = 0;
  for (const group of groups) {
    const isLetter = group[0] === letters[next];
    if (isLetter) next++;
    const primary = isLetter ? [next - 1] : spell(group[0], "", letters, base);
    const [first, ...rest] = primary.map((index) => letters[Math.floor(index)]);
    const stem = [first, ...rest].join(JOINER);
    for (const [rank, sameAccents] of runs(group, accent).entries()) {
      // The marks of a unit with several letters follow the first, as in æ, or else the last.
      const early = [first, marks[0], ...rest].join(JOINER);
      const marked = accent(sameAccents[0], early) >= 0 ? 1 : primary.length;
      const [before, after] = [rest.slice(0, marked - 1), rest.slice(marked - 1)];
      const secondary = spell(sameAccents[0], [first, ...before].join(JOINER), marks, (a, b) =>
        accent([a, ...after].join(JOINER), b),
      );
      const tail = ["", ...before, ...secondary.map((it) => marks[Math.floor(it)] ?? ""), ...after];
      const whole = forms[Math.floor(primary[0])].map((form) => form + tail.join(JOINER));
      for (const [step, same] of runs(sameAccents, variant).entries()) {
        if (isLetter && rank + step === 0 && [...same[0]].length === 1) same.shift();
        if (same.length === 0) continue;
        const form = search(whole, (candidate) => variant(candidate, same[0]));
        for (const unit of same) {
          weights.set(unit, [
            primary.map((index) => places[Math.floor(index)] + (index % 1)),
            secondary.map((index) => keepApart(index, rank)),
            keepApart(form, step),
            Number(cased(unit, stem) > 0),
            marked,
          ]);
        }
      }
    }
  }

  const withoutPunctuation = comparer({ ignorePunctuation: true });
  const firstSymbol = letters.findIndex((letter) => withoutPunctuation(letter, "") !== 0);
  return {
    order,
    weights: [...weights].map(([unit, it]) => `${unit}\ue001${JSON.stringify(it)}\ue000`).join(""),
    punctuationEnd: places[firstSymbol],
    digits: characters(/\p{Nd}/u, 0, 0x1ffff).join(""),
  };
}

/** @param {Compare} compare */
function findUnits(compare) {
  // The rare ideographs in planes 2 and 3 would double the table.
  const assigned = /[^\p{Cn}\p{Co}\p{Cs}\uac00-\ud7a3]/u;
  const decomposed = [
    ...characters(assigned, 0, 0x1ffff),
    ...characters(assigned, 0xe0000, 0xe0fff),
  ]
    .map((character) => character.normalize("NFD"))
    .filter((unit) => !/[\u{20000}-\u{3ffff}]/u.test(unit));
  const units = new Set(decomposed.filter((unit) => [...unit].length === 1));

  /** @type {(firsts: string[], seconds: string[]) => string[]} */
  const contract = (firsts, seconds) =>
    firsts.flatMap((a) => seconds.filter((b) => compare(a + b, a + JOINER + b)).map((b) => a + b));
  /** @type {(first: number, last: number) => string[]} */
  const block = (first, last) => characters(/[\p{L}\p{M}]/u, first, last).map(nfd);

  const latin = [...block(0x41, 0x17f), "·", "'"];
  const pairs = contract(latin, latin);
  const ascii = block(0x41, 0x7a);
  const triples = [...contract(pairs, ascii), ...contract(ascii, pairs)];
  const found = [
    ...decomposed.filter((unit) => compare(unit, [...unit].join(JOINER))),
    ...[...pairs, ...triples, ...contract(ascii, triples)],
    ...contract([...block(0x3041, 0x30fa), ...block(0xff66, 0xff9d)], [..."ーｰゝゞヽヾ"].map(nfd)),
  ];
  for (let start = 0x380; start < 0x1b00; start += 0x80) {
    found.push(...contract(block(start, start + 0x7f), block(start, start + 0x7f)));
  }
  return [...new Set([...units, ...found.map(nfd)])];
}

/** @param {string} text */
const nfd = (text) => text.normalize("NFD");

/**
 * Splits a sorted list into runs of equal items.
 *
 * @type {(sorted: string[], compare: Compare) => string[][]}
 */
function runs(sorted, compare) {
  /** @type {string[][]} */
  const result = [];
  for (const item of sorted) {
    const last = result.at(-1);
    if (last && compare(last[0], item) === 0) last.push(item);
    else result.push([item]);
  }
  return result;
}

/**
 * Returns the index of the item that `compare` finds equal, or else the half between two indexes.
 *
 * @type {(sorted: string[], compare: (item: string) => number) => number}
 */
function search(sorted, compare) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    const sign = compare(sorted[middle]);
    if (sign === 0) return middle;
    if (sign < 0) low = middle + 1;
    else high = middle;
  }
  return low - 0.5;
}

/**
 * Orders those that `search` put between the same two items, by their rank among themselves.
 *
 * @type {(index: number, rank: number) => number}
 */
const keepApart = (index, rank) => (Number.isInteger(index) ? index : index + rank / 1000);

/**
 * Returns the indexes of the pieces that make `stem` compare equal to `unit` when they follow it.
 * The last is a half if `unit` has a weight that no piece has.
 *
 * @type {(unit: string, stem: string, pieces: string[], compare: Compare) => number[]}
 */
function spell(unit, stem, pieces, compare) {
  /** @type {number[]} */
  const indexes = [];
  for (let text = stem; compare(text, unit) !== 0;) {
    const index = Math.floor(search(pieces, (piece) => compare(text + JOINER + piece, unit)));
    const longer = text + JOINER + pieces[index];
    const isPrefix = index >= 0 && compare(longer + JOINER + pieces.at(-1), unit) > 0;
    if (!isPrefix) return [...indexes, index < 0 && !stem ? 0 : index + 0.5];
    indexes.push(index);
    text = longer;
  }
  return indexes;
}
