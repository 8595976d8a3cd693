// A locale's date and time patterns, found by formatting sample dates with every set of options.

import {
  DATE_OPTIONS,
  FIELD_INDEXES,
  NOON_INDEX,
  patternKey,
} from "../../polyfills/intl/date-options.js";
import { Pool } from "./common.mjs";

/** @typedef {Record<string, unknown>} Options */

/** Between them, these have every value of every field. The first few tell all widths apart. */
const SAMPLES = Array.from({ length: 60 }, (_, i) => {
  const [month, day] = [i < 24 ? (i * 5 + 1) % 12 : 0, (i % 31) + 1];
  return new Date(Date.UTC(2005, month, day, (i * 13) % 24, i, i));
});
const TELLING_SAMPLES = 12;
const NOON = new Date("2005-01-01T12:00Z");
const BEFORE_COMMON_ERA = new Date("-000100-01-01T00:00Z");

/** @type {(choices: Record<string, unknown[]>) => Options[]} */
const combinations = (choices) =>
  Object.entries(choices).reduce(
    (all, [name, values]) => all.flatMap((it) => values.map((value) => ({ ...it, [name]: value }))),
    /** @type {Options[]} */ ([{}]),
  );

/** @param {(keyof typeof DATE_OPTIONS)[]} names */
const optional = (...names) =>
  Object.fromEntries(names.map((name) => [name, [undefined, ...DATE_OPTIONS[name]]]));

/** Lists the options that have a pattern of their own. The polyfill joins a date and a time. */
function everyOptions() {
  const times = combinations({
    ...optional("weekday", "dayPeriod", "hour", "minute", "second", "hourCycle", "timeZoneName"),
    fractionalSecondDigits: [undefined, 3],
  }).filter((it) => {
    // The polyfill takes the short name's pattern where another is not listed.
    if (it.timeZoneName && it.timeZoneName !== "short" && (it.weekday || !it.minute)) return false;
    if (it.hourCycle && !it.hour) return false;
    if (it.fractionalSecondDigits && !it.second && (it.weekday || it.hour || it.minute))
      return false;
    return !(it.dayPeriod && (it.weekday || it.fractionalSecondDigits || it.timeZoneName));
  });
  return [
    ...combinations(optional("weekday", "era", "year", "month", "day")),
    ...combinations(optional("dateStyle", "timeStyle", "hourCycle")),
    ...times,
  ];
}

/** @param {string} locale */
export function datePatterns(locale) {
  const usual = new Intl.DateTimeFormat(locale, { hour: "numeric" }).resolvedOptions();
  // The Buddhist calendar is the Gregorian one with other years. The rest need their own arithmetic.
  const calendar = usual.calendar === "buddhist" ? "buddhist" : "gregory";
  /** @type {(options: Options) => Intl.DateTimeFormat} */
  const formatter = (options) =>
    new Intl.DateTimeFormat(locale, { ...options, calendar, timeZone: "UTC" });

  const [parts, patterns, known] = [new Pool(), new Pool(), new Map()];
  /** @type {Record<string, number>} */
  const keys = {};
  for (const options of everyOptions()) {
    const format = formatter(options);
    const described = describe(format, known).map((part) => parts.add(part));
    keys[patternKey(options)] = patterns.add([
      patternKey({ ...format.resolvedOptions() }),
      ...described,
    ]);
  }
  // With no field of a date or time, Intl adds a date. This is the zone's name by itself.
  const zone = { timeZoneName: "short" };
  keys[patternKey(zone)] = patterns.add([patternKey(zone), parts.add(["timeZoneName"])]);

  return {
    calendar,
    usualCalendar: usual.calendar,
    numberingSystem: usual.numberingSystem,
    hourCycle: usual.hourCycle,
    joins: joins(formatter),
    keys,
    patterns: patterns.values,
    parts: parts.values,
  };
}

/**
 * Returns a pattern's parts, each as its type and what the polyfill needs to fill it in.
 *
 * @type {(format: Intl.DateTimeFormat, known: Map<string, string[]>) => unknown[][]}
 */
function describe(format, known) {
  const telling = SAMPLES.slice(0, TELLING_SAMPLES).map((date) => format.formatToParts(date));
  // V8 replaces narrow spaces, but only in the whole string.
  const keepsNarrowSpaces = format.format(SAMPLES[0]).includes("\u202f");
  /** @param {string} text */
  const spaced = (text) => (keepsNarrowSpaces ? text : text.replaceAll("\u202f", " "));

  return telling[0].map(({ type, value }, position) => {
    if (type === "literal") return [type, spaced(value)];
    if (type === "year") return [type, [...value].length === 2];
    if (!(type in FIELD_INDEXES)) return [type];
    const signature = [type, ...telling.map((sample) => sample[position].value)].join();
    if (!known.has(signature)) {
      /** @type {string[]} */
      const names = [];
      for (const date of [...SAMPLES, NOON, BEFORE_COMMON_ERA]) {
        const index =
          date === NOON && type === "dayPeriod" ? NOON_INDEX : FIELD_INDEXES[type](date);
        names[index] ??= spaced(format.formatToParts(date)[position].value);
      }
      known.set(signature, names);
    }
    return [type, known.get(signature)];
  });
}

/**
 * Returns how a date `{1}` and a time `{0}` are joined, for a full, long, medium and short date.
 *
 * @param {(options: Options) => Intl.DateTimeFormat} formatter
 */
function joins(formatter) {
  const time = { hour: "numeric", minute: "numeric" };
  /** @param {Options} options */
  const format = (options) => formatter(options).format(SAMPLES[1]);
  return [{ month: "long", weekday: "long" }, { month: "long" }, { month: "short" }, {}].map(
    (it) => {
      const date = { year: "numeric", month: "numeric", day: "numeric", ...it };
      return format({ ...date, ...time })
        .replace(format(date), "{1}")
        .replace(format(time), "{0}");
    },
  );
}

/** The ten digits of each numbering system. */
export const numerals = () =>
  Object.fromEntries(
    Intl.supportedValuesOf("numberingSystem").map((numberingSystem) => {
      const { format } = new Intl.NumberFormat("en", { numberingSystem });
      return [numberingSystem, Array.from({ length: 10 }, (_, digit) => format(digit)).join("")];
    }),
  );
