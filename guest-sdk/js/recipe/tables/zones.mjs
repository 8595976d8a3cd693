// Time zones. Their offsets come from a pinned package, which is likely newer than Node's.

import { createRequire } from "node:module";
import { join } from "node:path";

import { LAST_LISTED_YEAR } from "../../polyfills/intl/date-options.js";
import { intlFolder } from "../tools.mjs";
import { Pool } from "./common.mjs";

/**
 * A zone's periods, each as the second at which it ends and its kind. Periods of one kind have the
 * same offset and names, such as every winter in Paris.
 *
 * @typedef {{ periods: number[][], kinds: { offset: number, sample: number, isNamed: boolean }[] }} History
 */

const MONTH = 30 * 24 * 3600 * 1000;

/** @type {{ spellings: Record<string, string>, histories: Map<string, History> } | undefined} */
let database;

/** @type {(locale: string, timeZone: string, style: string) => (time: number) => string} */
function namer(locale, timeZone, style) {
  const timeZoneName = /** @type {"long"} */ (style);
  const format = new Intl.DateTimeFormat(locale, { timeZone, timeZoneName, second: "numeric" });
  return (time) =>
    String(format.formatToParts(time).find((it) => it.type === "timeZoneName")?.value);
}

function readDatabase() {
  const { tz } = createRequire(join(intlFolder(), "package.json"))("moment-timezone");
  /** @type {NonNullable<typeof database>} */
  const { spellings, histories } = { spellings: {}, histories: new Map() };
  for (const name of tz.names()) {
    const canonical = canonicalName(name);
    spellings[name.toLowerCase()] = canonical ?? name;
    if (!histories.has(canonical ?? name)) {
      histories.set(canonical ?? name, history(tz.zone(name), canonical));
    }
  }
  return { spellings, histories };
}

/** @param {string} timeZone */
function canonicalName(timeZone) {
  try {
    return new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

/** @type {(zone: { untils: number[], offsets: number[] }, name: string | undefined) => History} */
function history({ untils, offsets }, name) {
  const styles = ["longOffset", "long", "longGeneric"];
  const namers = name ? styles.map((style) => namer("en", name, style)) : [];
  const end = Date.UTC(LAST_LISTED_YEAR + 1, 1);
  /** @type {History} */
  const { periods, kinds } = { periods: [], kinds: [] };
  const keys = new Pool();
  for (const [index, until] of untils.entries()) {
    const [from, to] = [untils[index - 1] ?? Date.UTC(1800, 0), Math.min(until, end)];
    if (from >= end) break;
    // A zone may be renamed within a period, which then goes by its later name.
    const sample = Math.max((from + to) / 2, to - MONTH);
    const offset = Math.round(offsets[index] * -60);
    const names = namers.map((nameAt) => nameAt(sample));
    const kind = keys.add([offset, names]);
    kinds[kind] ??= { offset, sample, isNamed: names.length > 0 && seconds(names[0]) === offset };
    periods.push([to / 1000, kind]);
  }
  return { periods, kinds };
}

/** @param {string} offset such as `GMT-03:30` */
function seconds(offset) {
  const [hours = 0, minutes = 0, rest = 0] = (offset.match(/\d+/g) ?? []).map(Number);
  return (hours * 3600 + minutes * 60 + rest) * (/[-−]/.test(offset) ? -1 : 1);
}

export function zones() {
  const { spellings, histories } = (database ??= readDatabase());
  const texts = new Pool();
  const entries = [...histories].map(([name, { periods, kinds }]) => {
    // As distances, most periods of most zones are alike, and are kept once.
    const steps = periods.map(([end, kind], at) => [end - (periods[at - 1]?.[0] ?? 0), kind]);
    const distinct = new Pool();
    const sequence = steps.map((step) => String.fromCharCode(0x30 + distinct.add(step))).join("");
    return [
      name,
      texts.add(JSON.stringify([kinds.map((it) => it.offset), distinct.values, sequence])),
    ];
  });
  return { spellings, zones: Object.fromEntries(entries), histories: texts.values };
}

/**
 * For each zone and kind of period, its names. An empty one stands for the offset.
 *
 * @param {string} locale
 */
export function zoneNames(locale) {
  const { histories } = (database ??= readDatabase());
  const names = new Pool();
  const entries = [...histories].map(([zone, { kinds }]) => {
    if (!kinds.some((kind) => kind.isNamed)) return [zone, []];
    const styles = ["short", "long", "shortGeneric", "longGeneric", "shortOffset", "longOffset"];
    const namers = styles.map((style) => namer(locale, zone, style));
    const indexes = kinds.map(({ sample, isNamed }) => {
      const all = namers.map((nameAt) => (isNamed ? nameAt(sample) : ""));
      return names.add(all.slice(0, 4).map((name, at) => (name === all[4 + (at % 2)] ? "" : name)));
    });
    return [zone, indexes];
  });

  // The polyfill puts other numbers in the place of these zones' 5 and 30.
  const offsets = ["shortOffset", "longOffset"].map((style) => {
    const example = (/** @type {string} */ zone) => namer(locale, zone, style)(Date.UTC(2020, 0));
    return {
      zero: example("UTC"),
      east: [example("Etc/GMT-5"), example("Asia/Kolkata")],
      west: [example("Etc/GMT+5"), example("America/St_Johns")],
    };
  });
  return { zones: Object.fromEntries(entries), names: names.values, offsets };
}
