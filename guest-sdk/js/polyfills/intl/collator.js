// `Intl.Collator` and `localeCompare`.

import collations from "hostel-table:collations";

import { defineMethods } from "../define.js";
import { defineService, readOption, resolveLocale, sharedInstance } from "./locales.js";
import { sortKeys } from "./sort-keys.js";
import { SortOrder } from "./sort-order.js";

/** @type {SortOrder[]} */
const orders = collations.tables.map((/** @type {any} */ table) => new SortOrder(table));

class Collator {
  #options;

  constructor(/** @type {unknown} */ locales, /** @type {Record<string, any>} */ options = {}) {
    const { name, data, keywords } = resolveLocale(locales);
    const usual = collations.locales[data];
    const usage = readOption(options, "usage", ["sort", "search"]) ?? "sort";
    const asked = options.collation ?? keywords.co;
    const collation = usage === "sort" && Object.hasOwn(usual.orders, asked) ? asked : "default";
    const index = usual.orders[usage === "search" ? usage : collation];
    if (index === null) {
      const option = usage === "search" ? `usage: "search"` : `collation: "${collation}"`;
      throw new RangeError(`this app lacks that sort order. Write ${option} in its source.`);
    }
    const cases = ["upper", "lower", "false"];
    this.#options = {
      locale: name,
      usage,
      sensitivity:
        readOption(options, "sensitivity", ["base", "accent", "case", "variant"]) ?? "variant",
      ignorePunctuation: Boolean(options.ignorePunctuation ?? usual.ignorePunctuation),
      collation,
      numeric: Boolean(options.numeric ?? keywords.kn === "true"),
      caseFirst: readOption(options, "caseFirst", cases) ?? keywords.kf ?? usual.caseFirst,
    };

    const { accentsBackwards } = usual;
    const keyOf = sortKeys(orders[index], { ...this.#options, accentsBackwards });
    /** @type {(a: unknown, b: unknown) => number} */
    this.compare = (a, b) => {
      const left = keyOf(`${a}`);
      const right = keyOf(`${b}`);
      return left < right ? -1 : left > right ? 1 : 0;
    };
  }

  resolvedOptions() {
    return { ...this.#options };
  }
}

defineService("Collator", Collator);

const { compare } = new Collator(undefined);

defineMethods(String.prototype, {
  /** @type {(other: unknown, locales?: unknown, options?: unknown) => number} */
  localeCompare(other, locales, options) {
    if (locales === undefined && options === undefined) return compare(this, other);
    return sharedInstance(Collator, locales, options).compare(this, other);
  },
});
