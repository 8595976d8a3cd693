// Decides which locales an app gets.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

import { dataLocale } from "../polyfills/intl/data-locale.js";
import { readJson, sourceFiles } from "./sources.mjs";
import { intlFolder } from "./tools.mjs";

const QUOTED_TAG = /(["'`])([a-z]{2,3}(?:-[A-Za-z\d]{1,8})*)\1/g;
const FIRST_ARGUMENT = /(?:\bIntl\.(?!Locale)\w+|\.toLocale\w*String)\(\s*["'`]([\w-]+)["'`]/g;
const ABOUT_LOCALES = /locale|lang|intl|collat/i;

/** These name languages, but far more often something else. So do those of three letters. */
const EVERYDAY_WORD =
  /^(am|an|as|be|id|io|is|ln|mi|ml|ms|my|no|or|os|pm|so|to|ts|\w{3})(-[a-z]{2,}.*)?$/;

/** @param {string} name */
const dataFolder = (name) => join(intlFolder(), "node_modules", "@formatjs", name, "locale-data");

/** Lists every locale that has data of its own. */
export const knownLocales = () =>
  readdirSync(dataFolder("intl-numberformat"))
    .filter((file) => file.endsWith(".js"))
    .map((file) => file.slice(0, -".js".length));

/**
 * Returns the tags that package.json lists and the code names, and the locales that serve them.
 *
 * @type {(app: string, code: string) => { tags: string[], bundled: string[] }}
 */
export function findLocales(app, code) {
  const known = new Set(knownLocales());
  const find = (/** @type {string} */ tag) => {
    try {
      const locale = dataLocale(tag, known);
      return Intl.DateTimeFormat.supportedLocalesOf(locale).length > 0 ? locale : undefined;
    } catch {
      return undefined;
    }
  };

  const manifest = join(app, "package.json");
  const listed = readJson(manifest)?.hostel?.locales ?? [];
  if (!Array.isArray(listed)) {
    throw new Error(`hostel.locales in ${manifest} must be a list, such as ["de", "pt-BR"].`);
  }
  for (const tag of listed.filter((tag) => !find(tag))) {
    throw new Error(`${manifest} lists "${tag}", which is no known locale. An example is "pt-BR".`);
  }
  const passed = [...code.matchAll(FIRST_ARGUMENT)].map(([, tag]) => tag);
  const named = ["en-US", ...listed, ...passed, ...sourceFiles(app).flatMap(tagsIn)];
  const tags = [...new Set(named)].filter(find).sort();
  const bundled = [...new Set(tags.flatMap((tag) => find(tag) ?? []))];
  console.error(`Adding locale data for ${bundled.join(", ")}`);
  return { tags, bundled };
}

/**
 * Lists the strings in a file that are likely to be locales. A tag with a region or a script always
 * is, and a bare language if its file is about locales, or its line for an everyday word.
 *
 * @param {string} file
 */
function tagsIn(file) {
  const text = readFileSync(file, "utf8");
  const isAboutLocales = ABOUT_LOCALES.test(text);
  return text.split("\n").flatMap((line) =>
    Array.from(line.matchAll(QUOTED_TAG), ([, , tag]) => tag).filter((tag) => {
      if (/-([A-Z]|\d{3}|u-)/.test(tag) || ABOUT_LOCALES.test(line)) return true;
      return isAboutLocales && !EVERYDAY_WORD.test(tag);
    }),
  );
}

/**
 * Returns a module that loads a FormatJS package's data for these locales.
 *
 * @type {(name: string, locales: string[]) => string}
 */
export function localeDataImports(name, locales) {
  // Plural rules are kept by language.
  const files = locales.map((locale) =>
    [locale, locale.split("-")[0], "en"]
      .map((tag) => join(dataFolder(name), `${tag}.js`))
      .find(existsSync),
  );
  return files.map((file) => `import ${JSON.stringify(file)};`).join("\n");
}
