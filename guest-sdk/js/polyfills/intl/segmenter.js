// `Intl.Segmenter`, by Unicode's general rules. It needs no data for a locale.

import "./locales.js";
import "@formatjs/intl-segmenter/polyfill-force.js";

import { defineMethods } from "../define.js";

/** Thai, Lao, Burmese, Khmer, Japanese and Chinese, whose words only a dictionary can find. */
const WITHOUT_SPACES = /[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]{2}/;

class Segmenter extends Intl.Segmenter {
  #locale;

  constructor(/** @type {any} */ locales, /** @type {Intl.SegmenterOptions} */ options) {
    const [locale = "en-US"] = Intl.getCanonicalLocales(locales);
    // FormatJS knows abbreviations in most of its locales, and so ends sentences unlike Node. Its
    // Chinese has the general rules alone, and its Greek adds only the Greek question mark.
    super(/^el\b/.test(locale) ? "el" : "zh", options);
    this.#locale = locale;
  }

  /** @param {string} text */
  segment(text) {
    if (super.resolvedOptions().granularity === "word" && WITHOUT_SPACES.test(text)) {
      throw new RangeError("Hostel cannot find words in scripts that are written without spaces");
    }
    return super.segment(text);
  }

  resolvedOptions() {
    return { ...super.resolvedOptions(), locale: this.#locale };
  }
}

defineMethods(Segmenter, { supportedLocalesOf: Intl.getCanonicalLocales });
defineMethods(Intl, { Segmenter });

// The first use prepares the rules, which is slow. Here it is done when the app is built.
for (const granularity of /** @type {const} */ (["grapheme", "word", "sentence"])) {
  Array.from(new Segmenter("en", { granularity }).segment("a é. 🙂"));
}
