import "./locales.js";

import table from "hostel-table:supported-values";

import { defineMethods } from "../define.js";

const values = { ...table, calendar: ["gregory"], collation: [] };

defineMethods(Intl, {
  /** @param {string} key */
  supportedValuesOf(key) {
    if (!Object.hasOwn(values, key)) throw new RangeError(`Invalid key : ${key}`);
    return [...values[key]];
  },
});
