// Time zones: their offsets and names.

import namesByLocale from "hostel-table:zone-names";
import json from "hostel-table:zones";

import { createCache, lazyTable } from "../cache.js";
import { DATE_OPTIONS, LAST_LISTED_YEAR } from "./date-options.js";

const table = lazyTable(json);
const [zones, nameTables] = [createCache(32), createCache(Object.keys(namesByLocale).length)];

/** @typedef {{ offset: number, kind: number }} Period An offset in seconds, and an index of names. */

export class TimeZone {
  /** @type {number[]} The second at which each period ends. */
  #ends = [];
  /** @type {Period[]} */
  #periods = [];

  /** @param {string} name */
  static named = (name) => zones(name, () => new TimeZone(name));

  /** @param {string} name */
  constructor(name) {
    const [, sign, hours, minutes = "00"] = name.match(/^([+-])([01]\d|2[0-3]):?([0-5]\d)?$/) ?? [];
    if (name === "UTC" || sign) {
      this.name = sign ? `${sign}${hours}:${minutes}` : name;
      const offset = sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60 : 0;
      this.#periods.push({ offset, kind: 0 });
      return;
    }
    const { spellings, zones, histories } = table();
    if (!Object.hasOwn(spellings, name.toLowerCase())) {
      throw new RangeError(`Invalid time zone specified: ${name}`);
    }
    /** @type {string} */
    this.name = spellings[name.toLowerCase()];
    const [offsets, steps, sequence] = JSON.parse(histories[zones[this.name]]);
    for (const step of sequence) {
      const [length, kind] = steps[step.charCodeAt(0) - 0x30];
      this.#ends.push((this.#ends.at(-1) ?? 0) + length);
      this.#periods.push({ offset: offsets[kind], kind });
    }
  }

  /** @param {number} time */
  periodAt(time) {
    const second = inListedYear(time) / 1000;
    let [low, high] = [0, this.#periods.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#ends[middle] <= second) low = middle + 1;
      else high = middle;
    }
    return this.#periods[low];
  }

  /** @type {(period: Period, style: string, locale: string, digits: string[]) => string} */
  nameOf({ offset, kind }, style, locale, digits) {
    const { zones, names, offsets } = nameTables(locale, () => JSON.parse(namesByLocale[locale]));
    const index = DATE_OPTIONS.timeZoneName.indexOf(style);
    return (
      names[zones[this.name]?.[kind]]?.[index] || offsetName(offset, offsets[index % 2], digits)
    );
  }
}

/**
 * Moves a time after the listed years into one of them that has the same calendar.
 *
 * @param {number} time
 */
function inListedYear(time) {
  const year = new Date(time).getUTCFullYear();
  if (year <= LAST_LISTED_YEAR) return time;
  const weekdays = (/** @type {number} */ it) =>
    [0, 2].map((month) => new Date(Date.UTC(it, month)).getUTCDay()).join();
  let twin = LAST_LISTED_YEAR;
  while (weekdays(twin) !== weekdays(year)) twin--;
  return new Date(time).setUTCFullYear(twin);
}

/**
 * Writes an offset like the locale's example with the same sign, which has minutes or has none.
 *
 * @type {(offset: number, examples: { zero: string, east: string[], west: string[] }, digits: string[]) => string}
 */
function offsetName(offset, { zero, east, west }, digits) {
  if (offset === 0) return zero;
  const size = Math.abs(offset);
  const fields = [Math.floor(size / 3600), Math.floor(size / 60) % 60, size % 60];
  const example = (offset > 0 ? east : west)[Number(size % 3600 !== 0)];
  const digit = `[${digits.join("")}]`;
  const numbers = new RegExp(`(${digit}+)(?:([:.]?)(${digit}{2}))?`, "u");
  return example.replace(numbers, (_, hours, separator = "", minutes) => {
    const width = [...hours].length;
    // Without a separator, the first group has taken the minutes too.
    const shown = fields.slice(0, fields[2] ? 3 : minutes || width > 2 ? 2 : 1);
    const padded = shown.map((it, at) => String(it).padStart(at || width % 2 === 0 ? 2 : 1, "0"));
    return padded.join(separator).replace(/\d/g, (it) => digits[Number(it)]);
  });
}
