// `Intl.DateTimeFormat`, and the `toLocale` methods of dates.

import tablesByLocale from "hostel-table:date-patterns";
import numerals from "hostel-table:numerals";

import { createCache } from "../cache.js";
import { defineMethods } from "../define.js";
import { DATE_OPTIONS, FIELD_INDEXES, NOON_INDEX } from "./date-options.js";
import { findPattern } from "./date-pattern.js";
import { defineService, readOption, resolveLocale, sharedInstance } from "./locales.js";
import { TimeZone } from "./time-zone.js";

/** @typedef {Record<string, any>} Options */

const DATE_FIELDS = ["weekday", "year", "month", "day"];
const TIME_FIELDS = ["dayPeriod", "hour", "minute", "second", "fractionalSecondDigits"];
const DEFAULT_DATE = { year: "numeric", month: "numeric", day: "numeric" };
const DEFAULT_TIME = { hour: "numeric", minute: "numeric", second: "numeric" };
const BUDDHIST_ERA = 543;

const tables = createCache(Object.keys(tablesByLocale).length);

class DateTimeFormat {
  #locale;
  #table;
  #pattern;
  #zone;
  #numberingSystem;

  constructor(/** @type {unknown} */ locales, /** @type {Options} */ options = {}) {
    const { data, keywords, name } = (this.#locale = resolveLocale(locales));
    this.#table = tables(data, () => JSON.parse(tablesByLocale[data]));
    const calendar = options.calendar ?? keywords.ca ?? this.#table.usualCalendar;
    if (calendar !== this.#table.calendar) {
      throw new RangeError(
        `Hostel has no ${calendar} calendar for "${name}". Pass calendar: "${this.#table.calendar}".`,
      );
    }
    const system = options.numberingSystem ?? keywords.nu;
    this.#numberingSystem = Object.hasOwn(numerals, system) ? system : this.#table.numberingSystem;
    this.#zone = TimeZone.named(String(options.timeZone ?? "UTC"));
    this.#pattern = findPattern(this.#table, readFields(options, this.#locale, this.#table));
    /** @param {unknown} [date] */
    this.format = (date) => this.formatToParts(date).reduce((text, part) => text + part.value, "");
  }

  /** @param {unknown} [date] */
  formatToParts(date = Date.now()) {
    const time = new Date(Number(date)).getTime();
    if (Number.isNaN(time)) throw new RangeError("Invalid time value");
    const period = this.#zone.periodAt(time);
    const local = new Date(time + period.offset * 1000);
    const [usual, wanted] = [this.#table.numberingSystem, this.#numberingSystem].map(digitsOf);
    return this.#pattern.parts.map(([type, detail]) => {
      if (type === "literal") return { type, value: detail };
      const text =
        type === "timeZoneName"
          ? this.#zone.nameOf(period, this.#zoneStyle(), this.#locale.data, usual)
          : this.#field(type, detail, local, usual);
      const isUsual = this.#numberingSystem === this.#table.numberingSystem;
      const value = isUsual
        ? text
        : [...text].map((it) => wanted[usual.indexOf(it)] ?? it).join("");
      return { type, value };
    });
  }

  #zoneStyle() {
    const { timeZoneName, timeStyle } = this.#pattern.resolved;
    return timeZoneName ?? (timeStyle === "full" ? "long" : "short");
  }

  /**
   * `detail` is a field's text for each of its values, or whether a year has two digits.
   *
   * @type {(type: string, detail: any, local: Date, digits: string[]) => string}
   */
  #field(type, detail, local, digits) {
    const write = (/** @type {string} */ number) => number.replace(/\d/g, (it) => digits[+it]);
    const { resolved } = this.#pattern;
    const year = local.getUTCFullYear();
    switch (type) {
      case "year": {
        const isBuddhist = this.#table.calendar === "buddhist";
        const text = String(isBuddhist ? year + BUDDHIST_ERA : year > 0 ? year : 1 - year);
        return write(detail ? text.padStart(2, "0").slice(-2) : text);
      }
      case "dayPeriod": {
        const shown = resolved.second ? 1000 : resolved.minute || resolved.timeStyle ? 6e4 : 36e5;
        const isNoon =
          local.getUTCHours() === 12 && new Date(local).setUTCHours(12, 0, 0, 0) + shown > +local;
        return detail[isNoon ? NOON_INDEX : local.getUTCHours()];
      }
      case "fractionalSecond": {
        const thousandths = String(local.getUTCMilliseconds()).padStart(3, "0");
        return write(thousandths.slice(0, resolved.fractionalSecondDigits));
      }
      default:
        return detail[FIELD_INDEXES[type](local)];
    }
  }

  formatRange() {
    throw new RangeError("Hostel cannot format a range of dates. Format each end by itself.");
  }

  formatRangeToParts() {
    this.formatRange();
  }

  resolvedOptions() {
    const { hourCycle, ...fields } = this.#pattern.resolved;
    return {
      locale: this.#locale.name + this.#locale.extension,
      calendar: this.#table.calendar,
      numberingSystem: this.#numberingSystem,
      timeZone: this.#zone.name,
      ...(hourCycle && { hourCycle, hour12: hourCycle < "h23" }),
      ...fields,
    };
  }
}

/** @type {(system: string) => string[]} */
const digitsOf = (system) => [...numerals[system]];

/** @type {(options: Options, names: string[]) => boolean} */
const hasAny = (options, names) => names.some((name) => options[name] !== undefined);

/** @type {(options: Options, locale: import("./locales.js").Locale, table: Options) => Options} */
function readFields(options, { data, keywords }, table) {
  const fields = Object.fromEntries(
    Object.entries(DATE_OPTIONS).map(([name, values]) => [name, readOption(options, name, values)]),
  );
  const hasStyle = hasAny(fields, ["dateStyle", "timeStyle"]);
  if (hasStyle && hasAny(fields, [...DATE_FIELDS, ...TIME_FIELDS, "era", "timeZoneName"])) {
    throw new TypeError("dateStyle and timeStyle cannot be used with options for single fields");
  }
  if (!hasStyle && !hasAny(fields, [...DATE_FIELDS, ...TIME_FIELDS])) {
    Object.assign(fields, DEFAULT_DATE);
  }
  fields.hourCycle ??= readOption(keywords, "hc", DATE_OPTIONS.hourCycle);
  if (options.hour12 !== undefined) {
    // Japan counts from 0 to 11.
    const cycle = options.hour12 ? (data === "ja" ? "h11" : "h12") : "h23";
    fields.hourCycle = cycle === table.hourCycle && hasStyle ? undefined : cycle;
  }
  if (!hasAny(fields, ["hour", "timeStyle"])) fields.hourCycle = undefined;
  return fields;
}

/** @type {(fields: string[], defaults: Options, refusedStyle?: string) => Function} */
const toLocaleMethod = (fields, defaults, refusedStyle = "") =>
  /** @type {(this: Date, locales: unknown, options?: Options) => string} */
  function (locales, options = {}) {
    const time = Date.prototype.getTime.call(this);
    if (Number.isNaN(time)) return "Invalid Date";
    if (options[refusedStyle] !== undefined)
      throw new TypeError(`Invalid option : ${refusedStyle}`);
    const isComplete = hasAny(options, [...fields, "dateStyle", "timeStyle"]);
    const all = isComplete ? options : { ...options, ...defaults };
    return sharedInstance(DateTimeFormat, locales, all).format(time);
  };

defineService("DateTimeFormat", DateTimeFormat);

defineMethods(Date.prototype, {
  toLocaleString: toLocaleMethod([...DATE_FIELDS, ...TIME_FIELDS], {
    ...DEFAULT_DATE,
    ...DEFAULT_TIME,
  }),
  toLocaleDateString: toLocaleMethod(DATE_FIELDS, DEFAULT_DATE, "timeStyle"),
  toLocaleTimeString: toLocaleMethod(TIME_FIELDS, DEFAULT_TIME, "dateStyle"),
});
