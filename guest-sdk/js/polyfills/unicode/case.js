// Case mapping that depends on the neighbours or the language, which the engine leaves out.

import context from "hostel-table:sigma-context";

import { defineMethods } from "../define.js";

const { toLowerCase, toUpperCase } = String.prototype;
const { cased, ignorable } = context;
const FINAL_SIGMA = new RegExp(`(?<=${cased}${ignorable}*)Σ(?!${ignorable}*${cased})`, "gu");

/** @param {string} text */
function lower(text) {
  const result = toLowerCase.call(text);
  return result.includes("σ") ? toLowerCase.call(`${text}`.replace(FINAL_SIGMA, "ς")) : result;
}

/** @param {unknown} locales */
const language = (locales) => lower(String([locales].flat()[0]).split("-")[0]);

/** @param {unknown} locales */
const isTurkic = (locales) => ["az", "tr"].includes(language(locales));

/** @type {(text: string, locales: unknown, unsupported: Record<string, RegExp>) => void} */
function refuse(text, locales, unsupported) {
  if (unsupported[language(locales)]?.test(text)) {
    throw new RangeError(`Hostel lacks the rules for accents in the case mapping of "${locales}"`);
  }
}

defineMethods(String.prototype, {
  toLowerCase() {
    return lower(this);
  },
  /** @param {unknown} [locales] */
  toLocaleLowerCase(locales) {
    refuse(this, locales, { lt: /[ÌÍĨ]|[IJĮ][\u0300-\u036f]/ });
    return lower(isTurkic(locales) ? this.replace(/İ|I\u0307/g, "i").replaceAll("I", "ı") : this);
  },
  /** @param {unknown} [locales] */
  toLocaleUpperCase(locales) {
    refuse(this, locales, { lt: /\u0307/, el: /[\u0300-\u0345Ά-ΐά-ΰό-ώ\u1f00-\u1fff]/ });
    return toUpperCase.call(isTurkic(locales) ? this.replaceAll("i", "İ") : this);
  },
});
