// Locales and time zones. Each expected value is what Node gives, or CLDR for durations.

import { type Checks, same, throws, unseen } from "./expect.ts";

const MOMENT = new Date("2024-03-05T07:08:09.123Z");

const sorted = (words: string, locale?: string, options?: Intl.CollatorOptions) =>
  words.split(" ").sort(new Intl.Collator(locale, options).compare).join(" ");

const inZone = (time: string, timeZone: string) =>
  new Date(time).toLocaleString("en-GB", { timeZone, timeZoneName: "longOffset" });

export const intl: Checks = {
  numbers() {
    same(
      [(1234567.891).toLocaleString(), (10n ** 9n).toLocaleString("de-DE")],
      ["1,234,567.891", "1.000.000.000"],
    );
    same(
      (-1234.5).toLocaleString("de-DE", { style: "currency", currency: "EUR" }),
      "-1.234,50\u00a0€",
    );
    same(Intl.NumberFormat("en", { notation: "compact" }).format(1_250_000), "1.3M");
    same(
      (2).toLocaleString("en-GB", { style: "unit", unit: "liter", unitDisplay: "long" }),
      "2 litres",
    );
    same([1000.5, new Date(0)].toLocaleString("de-DE"), "1.000,5,1.1.1970, 00:00:00");
  },
  dates() {
    same(
      [MOMENT.toLocaleString(), MOMENT.toLocaleDateString("sv-SE")],
      ["3/5/2024, 7:08:09 AM", "2024-03-05"],
    );
    same(
      MOMENT.toLocaleString("de-DE", {
        dateStyle: "full",
        timeStyle: "long",
        timeZone: "Europe/Berlin",
      }),
      "Dienstag, 5. März 2024 um 08:08:09 MEZ",
    );
    same(
      MOMENT.toLocaleString("en-GB", {
        month: "long",
        day: "numeric",
        hour: "2-digit",
        minute: "2-digit",
      }),
      "5 March at 07:08",
    );
    same(
      MOMENT.toLocaleTimeString("default", {
        hourCycle: "h23",
        second: "2-digit",
        fractionalSecondDigits: 2,
      }),
      "9.12",
    );
    const parts = new Intl.DateTimeFormat("en", { year: "numeric", era: "short" }).formatToParts(
      new Date("-000043-03-15"),
    );
    same(
      parts.map(({ type, value }) => `${type}=${value}`),
      ["year=44", "literal= ", "era=BC"],
    );
    same(new Date(NaN).toLocaleDateString(), "Invalid Date");
  },
  "time zones"() {
    same(inZone("2024-03-10T06:59:59Z", "America/New_York"), "10/03/2024, 01:59:59 GMT-05:00");
    same(inZone("2024-03-10T07:00:00Z", "america/new_york"), "10/03/2024, 03:00:00 GMT-04:00");
    same(inZone("1880-01-01T00:00:00Z", "America/New_York"), "31/12/1879, 19:03:58 GMT-04:56:02");
    same(inZone("2400-07-01T00:00:00Z", "Europe/Paris"), "01/07/2400, 02:00:00 GMT+02:00");
    same(inZone("2024-01-01T00:00:00Z", "Australia/Lord_Howe"), "01/01/2024, 11:00:00 GMT+11:00");
    same(
      MOMENT.toLocaleTimeString("en", { timeZone: "Asia/Tokyo", timeStyle: "full" }),
      "4:08:09 PM Japan Standard Time",
    );
    throws(() => inZone("2024-01-01", "Mars/Olympus"), /RangeError: Invalid time zone/);
  },
  sorting() {
    same(sorted("z B ä a _ 1 Æ af ß st ss"), "_ 1 a ä Æ af B ss ß st z");
    same(sorted("ö z å ä a", "sv-SE"), "a z å ä ö");
    same(sorted("v10 v9 V9 v09.1", "en", { numeric: true, caseFirst: "upper" }), "V9 v9 v09.1 v10");
    same(sorted("ac a-d ab", "en", { ignorePunctuation: true }), "ab ac a-d");
    const sensitivities = ["base", "accent", "case", "variant"] as const;
    same(
      sensitivities.map((sensitivity) => "é".localeCompare("E", "en", { sensitivity })),
      [0, 1, -1, 1],
    );
    same("e\u0301".localeCompare("é"), 0);
  },
  words() {
    same(new Intl.RelativeTimeFormat("de-DE", { numeric: "auto" }).format(-2, "day"), "vorgestern");
    same(new Intl.ListFormat("en-GB").format(["a", "b", "c"]), "a, b and c");
    same(new Intl.PluralRules("en", { type: "ordinal" }).select(22), "two");
    same(new Intl.DisplayNames("sv-SE", { type: "region" }).of("DE"), "Tyskland");
    const duration = new Intl.DurationFormat("de-DE", { style: "long" });
    same(duration.format({ hours: 1, minutes: 30 }), "1 Stunde, 30 Minuten");
  },
  segments() {
    const split = (text: string, granularity: Intl.SegmenterOptions["granularity"]) =>
      Array.from(new Intl.Segmenter("en", { granularity }).segment(text), (it) => it.segment);
    same(split("e\u0301👨‍👩‍👧🇸🇪", "grapheme"), ["e\u0301", "👨‍👩‍👧", "🇸🇪"]);
    same(split("it's 3.5", "word"), ["it's", " ", "3.5"]);
    same(split("Ask Mr. X. Now", "sentence"), ["Ask Mr. ", "X. ", "Now"]);
  },
  locales() {
    same(new Intl.Locale(unseen("z", "h-TW")).maximize().script, "Hant");
    same(new Intl.NumberFormat(["xx", "DE-de"]).resolvedOptions().locale, "de-DE");
    same(Intl.supportedValuesOf("timeZone").includes("Europe/Paris"), true);
    throws(() => (1).toLocaleString("en_US"), /RangeError/);
  },
  "a locale that package.json lists"() {
    same(MOMENT.toLocaleDateString(unseen("p", "l"), { day: "numeric", month: "long" }), "5 marca");
    same(
      [1, 2, 5].map((n) => new Intl.PluralRules(unseen("p", "l")).select(n)),
      ["one", "few", "many"],
    );
  },
};
