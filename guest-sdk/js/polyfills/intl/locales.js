// The `Intl` object, and how a requested locale is matched with those that the app has.

import { getCanonicalLocales } from "@formatjs/intl-getcanonicallocales";
import "@formatjs/intl-locale/polyfill-force.js";
import table from "hostel-table:locales";

import { createCache } from "../cache.js";
import { defineMethods } from "../define.js";
import { dataLocale } from "./data-locale.js";

/**
 * A locale: its `name` without extensions, the locale that has its `data`, and its `-u-` extension,
 * as text and by key.
 *
 * @typedef {{ name: string, data: string, extension: string, keywords: Record<string, string> }} Locale
 */

defineMethods(Intl, { getCanonicalLocales });

const known = new Set(/** @type {string} */ (table.known).split(","));
const parsed = createCache(table.tags.length + 64);

/** @type {Locale} */
const DEFAULT = { name: "en-US", data: "en", extension: "", keywords: {} };

/** @type {(tag: string) => Locale} */
function parse(tag) {
  const [canonical] = Intl.getCanonicalLocales(tag);
  const extension = canonical.replace(/-x-.*/, "").match(/-u(-\w{2,})+/)?.[0] ?? "";
  const pairs = [...extension.matchAll(/-(\w\w)\b((?:-\w{3,})*)/g)];
  const name = canonical.replace(/-\w-.*/, "");
  return {
    name,
    data: (name !== "und" && dataLocale(name, known)) || "",
    extension,
    keywords: Object.fromEntries(pairs.map(([, key, value]) => [key, value.slice(1) || "true"])),
  };
}

/** @param {unknown} locales */
const parseAll = (locales) =>
  (typeof locales === "string"
    ? [locales]
    : Intl.getCanonicalLocales(/** @type {any} */ (locales))
  ).map((tag) => parsed(tag, parse));

// Parsing is slow, and what is done here is done once, when the app is built.
for (const tag of table.tags) parseAll(tag);

/** @param {Locale} locale */
const isBundled = (locale) => table.bundled.includes(locale.data);

/**
 * Returns the first of the locales that is known, and throws if the app lacks its data.
 *
 * @type {(locales: unknown) => Locale}
 */
export function resolveLocale(locales) {
  if (locales === undefined) return DEFAULT;
  const requested = parseAll(locales);
  const locale = requested.find(({ data }) => data);
  if (locale && isBundled(locale)) return locale;
  if (locale) {
    throw new RangeError(
      `this app has no data for the locale "${locale.name}". ` +
        `Add it to package.json: "hostel": { "locales": ["${locale.name}"] }`,
    );
  }
  // Such tags as "default" and "und" name no language, and are the usual way to ask for none.
  const language = requested.find(({ name }) => /^(?!und)\w{2,3}\b/.test(name));
  if (language) throw new RangeError(`Hostel has no data for the locale "${language.name}"`);
  return DEFAULT;
}

/** @param {unknown} locales */
const supportedLocalesOf = (locales) =>
  parseAll(locales)
    .filter(isBundled)
    .map(({ name, extension }) => name + extension);

/**
 * Puts a class on `Intl`. The three oldest can be called without `new`, so all can here.
 *
 * @type {(name: string, Service: new (...args: any[]) => object) => void}
 */
export function defineService(name, Service) {
  const callable = new Proxy(Service, { apply: (_target, _self, args) => new Service(...args) });
  defineMethods(Service, { supportedLocalesOf });
  defineMethods(Service.prototype, { constructor: callable });
  Object.defineProperty(Service.prototype, Symbol.toStringTag, { value: `Intl.${name}` });
  defineMethods(Intl, { [name]: callable });
}

/**
 * Makes one of FormatJS's classes throw for a locale that the app lacks. It would use English.
 *
 * @param {string} name
 */
export function adoptService(name) {
  class Service extends Reflect.get(Intl, name) {
    #locale;

    constructor(/** @type {unknown} */ locales, /** @type {object | undefined} */ options) {
      const locale = resolveLocale(locales);
      const exact = Object.create(options ?? null, { localeMatcher: { value: "lookup" } });
      super(locale.data + locale.extension, exact);
      this.#locale = locale.name;
    }

    resolvedOptions() {
      const options = super.resolvedOptions();
      return { ...options, locale: this.#locale + (options.locale.match(/-u-.*/)?.[0] ?? "") };
    }
  }
  defineService(name, Object.defineProperty(Service, "name", { value: name }));
}

/**
 * Reads an option that is one of a few words.
 *
 * @type {(options: Record<string, unknown>, name: string, allowed: readonly unknown[]) => any}
 */
export function readOption(options, name, allowed) {
  if (options[name] === undefined) return undefined;
  const value = allowed.find((it) => String(it) === String(options[name]));
  if (value !== undefined) return value;
  throw new RangeError(`${name} cannot be "${options[name]}". It is one of ${allowed.join(", ")}.`);
}

const instances = createCache(32);

/**
 * Returns an instance for such methods as `toLocaleString`, which are often called in a loop.
 *
 * @type {<T>(Service: new (locales: any, options: any) => T, locales: unknown, options: unknown) => T}
 */
export function sharedInstance(Service, locales, options) {
  const make = () => new Service(locales, options);
  const isPlain = options === undefined || Object.getPrototypeOf(options) === Object.prototype;
  if (!isPlain) return make();
  return instances(`${Service.name} ${locales} ${options && JSON.stringify(options)}`, make);
}
