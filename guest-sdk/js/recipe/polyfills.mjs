// Chooses the polyfills that an app's code needs. The engine is built without ICU, so it has no
// Intl, and only part of Unicode.

import { join } from "node:path";

import { findLocales, localeDataImports } from "./locales.mjs";
import { deferRegExps } from "./regexps.mjs";
import { table } from "./tables.mjs";
import { intlFolder, SDK } from "./tools.mjs";

/** @typedef {Record<string, { code: string | null }>} Modules What the bundle keeps of each file. */
/** @typedef {{ imports: string[], plugin?: object }} Polyfills */

/** @type {(code: string, name: string) => boolean} */
const usesIntl = (code, name) => /\bIntl\b/.test(code) && new RegExp(`\\b${name}\\b`).test(code);

/**
 * Files in polyfills/, each with a test for code that may need it. A needless one costs only size.
 *
 * @type {Record<string, (code: string) => boolean>}
 */
const NEEDED_BY = {
  "unicode/case.js": (code) => /\bto(Locale)?LowerCase\b|\btoLocaleUpperCase\b/.test(code),
  "unicode/normalize.js": (code) => /[."'`]normalize\b/.test(code),
  "unicode/regexp.js": (code) => /\bRegExp\b/.test(code),
  "intl/locales.js": (code) => /\bIntl\b/.test(code),
  "intl/collator.js": (code) => /\blocaleCompare\b/.test(code) || usesIntl(code, "Collator"),
  "intl/date-time-format.js": (code) =>
    /\btoLocale(Date|Time)String\b|\.toLocaleString\b(?! =)/.test(code) ||
    usesIntl(code, "DateTimeFormat"),
  "intl/display-names.js": (code) => usesIntl(code, "DisplayNames"),
  "intl/duration-format.js": (code) => usesIntl(code, "DurationFormat"),
  "intl/list-format.js": (code) => usesIntl(code, "ListFormat"),
  "intl/number-format.js": (code) =>
    /\.toLocaleString\b(?! =)/.test(code) || usesIntl(code, "NumberFormat"),
  "intl/plural-rules.js": (code) => usesIntl(code, "PluralRules"),
  "intl/relative-time-format.js": (code) => usesIntl(code, "RelativeTimeFormat"),
  "intl/segmenter.js": (code) => usesIntl(code, "Segmenter"),
  "intl/supported-values.js": (code) => usesIntl(code, "supportedValuesOf"),
};

/** Every app has this one, which makes a method throw where it would give a wrong answer. */
const GUARDS = join(SDK, "polyfills", "guards.js");

/** @type {Polyfills} */
export const NO_POLYFILLS = { imports: [GUARDS] };

/** @type {(app: string, modules: Modules) => Promise<Polyfills>} */
export async function choosePolyfills(app, modules) {
  const kept = Object.entries(modules).map(([path, { code }]) => (path === GUARDS ? "" : code));
  const code = await deferRegExps(kept.join("\n"));
  const files = Object.keys(NEEDED_BY).filter((file) => NEEDED_BY[file](code));
  if (files.length === 0) return NO_POLYFILLS;
  const imports = [GUARDS, ...files.map((file) => join(SDK, "polyfills", file))];
  return { imports, plugin: dataModules(app, code) };
}

/**
 * A bundler plugin for what the polyfills import: `hostel-table:NAME` is made by tables.mjs, and
 * `hostel-locale-data:PACKAGE` loads a FormatJS package's data for the app's locales.
 *
 * @type {(app: string, code: string) => object}
 */
function dataModules(app, code) {
  /** @type {ReturnType<typeof findLocales> | undefined} */
  let found;
  const locales = () => (found ??= findLocales(app, code));
  return {
    name: "polyfill-data",
    resolveId: {
      filter: { id: /^(hostel-table:|hostel-locale-data:|@formatjs\/)/ },
      /** @type {(this: import("./builtins.mjs").Bundler, id: string, importer: string) => unknown} */
      handler(id, importer) {
        if (id.startsWith("hostel-")) return `\0${id}`;
        const isOurs = importer.startsWith(join(SDK, "polyfills"));
        return isOurs ? this.resolve(id, join(intlFolder(), "package.json")) : null;
      },
    },
    load: {
      filter: { id: /^.hostel-(table|locale-data):/ },
      /** @param {string} id */
      handler(id) {
        const [kind, name] = id.slice(1).split(":");
        if (kind === "hostel-locale-data") return localeDataImports(name, locales().bundled);
        return `export default ${JSON.stringify(table(name, { code, locales }))};`;
      },
    },
  };
}
