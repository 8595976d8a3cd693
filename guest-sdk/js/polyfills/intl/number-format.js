import "./plural-rules.js";
import "@formatjs/intl-numberformat/polyfill-force.js";
import "hostel-locale-data:intl-numberformat";

import { defineMethods } from "../define.js";
import { adoptService, sharedInstance } from "./locales.js";

adoptService("NumberFormat");

for (const { prototype } of [Number, BigInt]) {
  defineMethods(prototype, {
    toLocaleString(/** @type {unknown} */ locales, /** @type {unknown} */ options) {
      const value = Reflect.apply(prototype.valueOf, this, []);
      return sharedInstance(Intl.NumberFormat, locales, options).format(value);
    },
  });
}
