// What the build and the app must agree on about the tables of dates.

const [WORDS, NUMBERS] = [
  ["narrow", "short", "long"],
  ["2-digit", "numeric"],
];
const STYLES = ["full", "long", "medium", "short"];

/** The options that choose a pattern, and their values. */
export const DATE_OPTIONS = {
  hourCycle: ["h11", "h12", "h23", "h24"],
  weekday: WORDS,
  era: WORDS,
  year: NUMBERS,
  month: [...NUMBERS, ...WORDS],
  day: NUMBERS,
  dayPeriod: WORDS,
  hour: NUMBERS,
  minute: NUMBERS,
  second: NUMBERS,
  fractionalSecondDigits: [3, 2, 1],
  timeZoneName: ["short", "long", "shortGeneric", "longGeneric", "shortOffset", "longOffset"],
  dateStyle: STYLES,
  timeStyle: STYLES,
};

const ENTRIES = /** @type {[string, unknown[]][]} */ (Object.entries(DATE_OPTIONS));

/**
 * Writes options as one digit each, with 0 for one that is not set.
 *
 * @param {Record<string, unknown>} options
 */
export const patternKey = (options) =>
  ENTRIES.map(([name, values]) => values.indexOf(options[name]) + 1).join("");

/** @type {(key: string) => Record<string, any>} */
export const optionsOf = (key) =>
  Object.fromEntries(
    ENTRIES.map(([name, values], at) => [name, values[Number(key[at]) - 1]]).filter(([, it]) => it),
  );

/**
 * For each field that a table spells out, the index of a date's value among its texts. A day period
 * has one more text, for noon exactly.
 *
 * @type {Record<string, (date: Date) => number>}
 */
export const FIELD_INDEXES = {
  weekday: (date) => date.getUTCDay(),
  era: (date) => Number(date.getUTCFullYear() > 0),
  month: (date) => date.getUTCMonth(),
  day: (date) => date.getUTCDate(),
  dayPeriod: (date) => date.getUTCHours(),
  hour: (date) => date.getUTCHours(),
  minute: (date) => date.getUTCMinutes(),
  second: (date) => date.getUTCSeconds(),
};

export const NOON_INDEX = 24;

/** The 28 years that end with this one have every calendar, and stand for all later years. */
export const LAST_LISTED_YEAR = 2128;
