// Finds the pattern for a set of options, in a table of recipe/tables/dates.mjs.

import { optionsOf, patternKey } from "./date-options.js";

/** @typedef {[type: string, detail?: any]} Part */
/** @typedef {{ parts: Part[], resolved: Record<string, any> }} Pattern */

/** @type {(table: any, options: Record<string, any>) => Pattern} */
export function findPattern(table, options) {
  // One pattern serves any number of digits. Only a time with minutes has one for each zone style.
  /** @type {Record<string, any>} */
  const general = { ...options, fractionalSecondDigits: options.fractionalSecondDigits && 3 };
  const isTimeOnWeekday =
    options.weekday && !(options.era || options.year || options.month || options.day);
  if (options.timeZoneName && (isTimeOnWeekday || !options.minute)) general.timeZoneName = "short";
  const pattern = listed(table, general) ?? joined(table, general);
  if (!pattern) {
    throw new RangeError(`Hostel has no date pattern for the options ${JSON.stringify(options)}`);
  }
  for (const name of ["fractionalSecondDigits", "timeZoneName"]) {
    if (options[name]) pattern.resolved[name] = options[name];
  }
  return pattern;
}

/** @type {(table: any, options: Record<string, any>) => Pattern | undefined} */
function listed({ keys, patterns, parts }, options) {
  /** @type {[string, ...number[]] | undefined} */
  const pattern = patterns[keys[patternKey(options)]];
  if (!pattern) return undefined;
  const [resolved, ...indexes] = pattern;
  return { parts: indexes.map((index) => parts[index]), resolved: optionsOf(resolved) };
}

/**
 * Joins a date's pattern to a time's, with the words that suit the length of the date.
 *
 * @type {(table: any, options: Record<string, any>) => Pattern | undefined}
 */
function joined(table, { weekday, era, year, month, day, ...rest }) {
  const [date, time] = [listed(table, { weekday, era, year, month, day }), listed(table, rest)];
  if (!date || !time) return undefined;
  const length = month === "long" ? (weekday ? 0 : 1) : month === "short" ? 2 : 3;
  /** @type {Record<string, Part[]>} */
  const halves = { "{0}": time.parts, "{1}": date.parts, "": [] };
  /** @type {Part[]} */
  const parts = [];
  for (const piece of table.joins[length].split(/(\{\d\})/)) {
    for (const part of halves[piece] ?? [["literal", piece]]) {
      const continuesText = part[0] === "literal" && parts.at(-1)?.[0] === "literal";
      parts.push(continuesText ? ["literal", parts.pop()?.[1] + part[1]] : part);
    }
  }
  return { parts, resolved: { ...date.resolved, ...time.resolved } };
}
