// Tables for polyfills/unicode.

import { createRequire } from "node:module";
import { join } from "node:path";

import { toolsFolder } from "../tools.mjs";
import { characters, Pool } from "./common.mjs";

/** @type {(name: string) => any} */
const load = (name) => createRequire(join(toolsFolder(), "package.json"))(name);

/**
 * Maps all that may stand in `\p{}` to a set of characters. A set is the points at which it starts
 * and stops, each as the distance from the last, and then any longer strings that it holds.
 *
 * @param {boolean} withStrings
 */
export function properties(withStrings) {
  const aliases = [...load("unicode-property-aliases-ecmascript")];
  const valueAliases = load("unicode-match-property-value-ecmascript/data/mappings.js");
  /** @type {(name: string, among: [string, string][]) => string[]} */
  const namesOf = (name, among) => [name, ...among.filter(([, to]) => to === name).map(([a]) => a)];

  const sets = new Pool();
  /** @type {Record<string, number>} */
  const names = {};
  for (const [property, values] of load("regenerate-unicode-properties")) {
    if (property === "Property_of_Strings" && !withStrings) continue;
    const prefixes = valueAliases.has(property)
      ? namesOf(property, aliases).map((name) => `${name}=`)
      : [];
    if (!property.startsWith("Script")) prefixes.push("");
    for (const value of values) {
      const set = load(`regenerate-unicode-properties/${property}/${value}.js`);
      /** @type {number[]} */
      const points = set.characters.data;
      const steps = points.map((point, index) => (point - (points[index - 1] ?? 0)).toString(36));
      const index = sets.add([steps.join(), ...(set.strings ?? [])].join(";"));
      for (const name of namesOf(value, [...(valueAliases.get(property) ?? aliases)])) {
        for (const prefix of prefixes) names[prefix + name] = index;
      }
    }
  }
  return { names, sets: sets.values };
}

/** The groups of characters that the `i` flag takes for the same, without and with `u`. */
export function caseGroups() {
  const cased = characters(/[\p{Changes_When_Casemapped}\p{Changes_When_Casefolded}]/u, 0, 0x1ffff);
  const all = cased.join("");
  const groups = (/** @type {string} */ flags) => {
    const matches = cased.map((character) => all.match(new RegExp(character, flags)) ?? []);
    return [...new Set(matches.filter((it) => it.length > 1).map((it) => it.join("")))].join();
  };
  return { plain: groups("gi"), unicode: groups("giu") };
}

/** The two classes of characters that decide whether a sigma ends a word. */
export function sigmaContext() {
  const [cased, ignorable] = [/[^\P{Cased}\p{Case_Ignorable}]/u, /\p{Case_Ignorable}/u].map(
    (pattern) => {
      const codes = characters(pattern).map((character) => Number(character.codePointAt(0)));
      const ranges = codes.map((code, index) => {
        const [follows, leads] = [codes[index - 1] === code - 1, codes[index + 1] === code + 1];
        return follows && leads ? "" : `${follows ? "-" : ""}${String.fromCodePoint(code)}`;
      });
      return `[${ranges.join("").replace("^", "\\^")}]`;
    },
  );
  return { cased, ignorable };
}

/** Decompositions, compositions and the order of marks. Hangul is arithmetic, and left out. */
export function normalization() {
  const all = characters(/[^\p{Cn}\p{Co}\p{Cs}\p{Unified_Ideograph}\uac00-\ud7a3]/u);
  /** @type {Record<string, Record<string, string | number>>} */
  const { canonical, compatible, composed, ranks } = {
    canonical: {},
    compatible: {},
    composed: {},
    ranks: {},
  };
  for (const character of all) {
    const [nfd, nfkd] = [character.normalize("NFD"), character.normalize("NFKD")];
    if (nfkd !== nfd) compatible[character] = nfkd;
    if (nfd === character) continue;
    canonical[character] = nfd;
    if (nfd.normalize("NFC") !== character) continue;
    const parts = [...nfd];
    composed[parts.slice(0, -1).join("").normalize("NFC") + parts.at(-1)] = character;
  }

  // A mark's combining class shows in which marks it changes places with. These have the least
  // and the greatest.
  /** @type {(a: string, b: string) => boolean} */
  const swaps = (a, b) => (a + b).normalize("NFD") !== a + b;
  const marks = all
    .filter((it) => !(it in canonical) && (swaps(it, "\u0334") || swaps("\u0345", it)))
    .sort((a, b) => Number(swaps(a, b)) - Number(swaps(b, a)));
  let rank = 0;
  for (const [index, mark] of marks.entries()) {
    ranks[mark] = index === 0 || swaps(mark, marks[index - 1]) ? ++rank : rank;
  }
  return { canonical, compatible, composed, ranks };
}
