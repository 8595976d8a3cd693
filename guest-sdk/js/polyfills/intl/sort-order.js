// A locale's sort order: an index into a table of recipe/tables/collation.mjs.

/** @import { Weights } from "./weights.js" */

/** Code points from here on are looked up by name, as contractions are. */
const INDEXED = 0x20000;

export class SortOrder {
  #table;
  /** By code point: 1 + a letter's place in the order, or -1 - where a unit's weights begin. */
  #index = new Int32Array(INDEXED);
  /** @type {Map<string, number>} */
  #named = new Map();

  /** @param {{ order: string, weights: string, punctuationEnd: number, digits: string }} table */
  constructor(table) {
    this.#table = table;
    const { order, weights } = table;
    for (let at = 0; at < order.length; at++) {
      const code = Number(order.codePointAt(at));
      // This private character holds the place of a contraction.
      if (code !== 0xe000) this.#index[code] = 1 + at;
      if (code > 0xffff) at++;
    }
    for (let at = 0; at < weights.length; at = weights.indexOf("\ue000", at) + 1) {
      const unit = weights.slice(at, weights.indexOf("\ue001", at));
      const entry = -1 - (at + unit.length + 1);
      if (isIndexed(unit)) this.#index[Number(unit.codePointAt(0))] = entry;
      else this.#named.set(unit, entry);
    }

    this.punctuationEnd = table.punctuationEnd;
    this.digits = table.digits;
    /** @type {Map<string, number>} The longest contraction that starts with each code unit. */
    this.longest = new Map();
    for (const unit of this.#named.keys()) {
      this.longest.set(unit[0], Math.max(unit.length, this.longest.get(unit[0]) ?? 0));
    }
  }

  /** @param {string} unit */
  isContraction(unit) {
    return this.#named.has(unit);
  }

  /** @type {(unit: string) => Weights} */
  weights(unit) {
    const { order, weights } = this.#table;
    const code = Number(unit.codePointAt(0));
    const entry = (isIndexed(unit) ? this.#index[code] : this.#named.get(unit)) ?? 0;
    if (entry < 0) return JSON.parse(weights.slice(-1 - entry, weights.indexOf("\ue000", -entry)));
    if (code >= INDEXED && code < 0x40000) {
      throw new RangeError(`Hostel cannot sort the rare ideograph ${unit}`);
    }
    // What Unicode has not assigned comes last.
    return [[entry ? entry - 1 : order.length + code], [], 0, 0];
  }
}

/** @param {string} unit */
function isIndexed(unit) {
  const code = Number(unit.codePointAt(0));
  return code < INDEXED && unit.length === (code > 0xffff ? 2 : 1);
}
