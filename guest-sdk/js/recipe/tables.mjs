// The data of the polyfills. Most of it is read from the ICU in the Node.js that runs the build.

import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";

import { knownLocales } from "./locales.mjs";
import { collation } from "./tables/collation.mjs";
import { datePatterns, numerals } from "./tables/dates.mjs";
import { caseGroups, normalization, properties, sigmaContext } from "./tables/unicode.mjs";
import { zoneNames, zones } from "./tables/zones.mjs";
import { SDK, toolsFolder } from "./tools.mjs";

/** @typedef {{ code: string, locales: () => { tags: string[], bundled: string[] } }} App */

const SUPPORTED_VALUES = /** @type {const} */ (["currency", "numberingSystem", "timeZone", "unit"]);

/**
 * Large tables stay JSON text until a polyfill needs them, as text is smallest in the snapshot.
 *
 * @type {Record<string, (app: App) => unknown>}
 */
const TABLES = {
  "case-groups": () => JSON.parse(cached(caseGroups)),
  collations,
  "date-patterns": (app) => byLocale(app, (locale) => cached(datePatterns, locale)),
  locales: (app) => ({ known: knownLocales().join(), ...app.locales() }),
  normalization: () => cached(normalization),
  numerals,
  // Few apps use the properties of strings, such as RGI_Emoji.
  properties: ({ code }) => cached(properties, /p\{(RGI_|Basic_Emoji|Emoji_Keycap)/.test(code)),
  "sigma-context": () => JSON.parse(cached(sigmaContext)),
  "supported-values": () =>
    Object.fromEntries(SUPPORTED_VALUES.map((key) => [key, Intl.supportedValuesOf(key)])),
  "zone-names": (app) => byLocale(app, (locale) => cached(zoneNames, locale)),
  zones: () => cached(zones),
};

/** @type {(name: string, app: App) => unknown} */
export const table = (name, app) => TABLES[name](app);

/** @type {<T>(app: App, make: (locale: string) => T) => Record<string, T>} */
const byLocale = (app, make) =>
  Object.fromEntries(app.locales().bundled.map((locale) => [locale, make(locale)]));

/**
 * Gives each locale its usual order, and those of its other orders that the code names.
 *
 * @param {App} app
 */
function collations(app) {
  /** @type {string[]} */
  const tables = [];
  const locales = byLocale(app, (locale) => {
    const kinds = Intl.supportedValuesOf("collation").filter(
      (kind) => new Intl.Collator(`${locale}-u-co-${kind}`).resolvedOptions().collation === kind,
    );
    const orders = ["default", "search", ...kinds].map((kind) => {
      const isNamed = new RegExp(`-co-${kind}|(collation|usage): "${kind}"`).test(app.code);
      if (kind !== "default" && !isNamed) return [kind, null];
      const text = cached(collation, locale, kind);
      if (!tables.includes(text)) tables.push(text);
      return [kind, tables.indexOf(text)];
    });
    const collator = new Intl.Collator(locale);
    const { caseFirst, ignorePunctuation } = collator.resolvedOptions();
    const accentsBackwards = collator.compare("côte", "coté") < 0;
    return { orders: Object.fromEntries(orders), caseFirst, ignorePunctuation, accentsBackwards };
  });
  return { tables: tables.map((text) => JSON.parse(text)), locales };
}

/**
 * Returns a table as JSON. Some take seconds to make, so they are kept beside the tools.
 *
 * @type {<A extends unknown[]>(make: (...args: A) => unknown, ...args: A) => string}
 */
function cached(make, ...args) {
  const key = createHash("sha256").update(JSON.stringify([args, process.versions]));
  const recipe = join(SDK, "recipe");
  const makers = fs.readdirSync(join(recipe, "tables")).map((file) => join("tables", file));
  const shared = ["intl-packages/package-lock.json", "../polyfills/intl/date-options.js"];
  for (const file of [...makers, ...shared]) {
    key.update(fs.readFileSync(join(recipe, file)));
  }
  const folder = join(toolsFolder(), "tables");
  const path = join(folder, `${make.name}-${key.digest("hex").slice(0, 16)}.json`);
  if (!fs.existsSync(path)) {
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(`${path}.${process.pid}`, JSON.stringify(make(...args)));
    fs.renameSync(`${path}.${process.pid}`, path);
  }
  return fs.readFileSync(path, "utf8");
}
