// Where Node has an answer and Hostel has none, it throws.

import commonJs from "./common.cjs";
import { type Checks, same, throws, unseen } from "./expect.ts";

export const refusals: Checks = {
  "a module that cannot exist"() {
    throws(commonJs.loadOptional, /'child_process' module does not exist/);
    throws(commonJs.loadOptional, /cannot start programs/);
  },
  "a locale that the app lacks"() {
    const [austrian, remedy] = [unseen("d", "e-AT"), /"locales": \[.de-AT.\]/];
    throws(() => (1).toLocaleString(austrian), remedy);
    throws(() => new Date(0).toLocaleDateString(austrian), remedy);
    throws(() => "a".localeCompare("b", austrian), remedy);
    same(Intl.NumberFormat.supportedLocalesOf([austrian, "de-DE"]), ["de-DE"]);
  },
  calendars: () =>
    throws(() => new Date(0).toLocaleDateString("en-u-ca-hebrew"), /no hebrew calendar/),
  ranges: () =>
    throws(() => new Intl.DateTimeFormat().formatRange(0, new Date(0)), /range of dates/),
  "words without spaces"() {
    throws(
      () => new Intl.Segmenter("en", { granularity: "word" }).segment("今日は"),
      /without spaces/,
    );
  },
};
