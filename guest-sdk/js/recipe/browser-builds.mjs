// Names the app's packages that were bundled as for a browser, where some behave differently.

import { join, sep } from "node:path";

import { readJson } from "./sources.mjs";

/** @type {Record<string, string>} */
const DIFFERENCES = {
  axios:
    'responseType "arraybuffer" gives no Buffer and "stream" a web stream; agents and proxy are ignored',
  pino: "it prints to the console, whatever destination or transport it is given",
};

/** @type {(app: string, modules: import("./polyfills.mjs").Modules) => string | undefined} */
export function browserBuildsWarning(app, modules) {
  const files = Object.keys(modules);
  const names = Object.keys(readJson(join(app, "package.json"))?.dependencies ?? {}).filter(
    (name) => {
      const folder = join("node_modules", name, sep);
      const file = files.find((path) => path.includes(folder));
      if (!file) return false;
      const home = file.slice(0, file.indexOf(folder) + folder.length);
      const { browser, exports = {} } = readJson(join(home, "package.json")) ?? {};
      return browser || JSON.stringify(exports).includes('"browser":');
    },
  );
  if (names.length === 0) return undefined;
  return [
    `warning: the browser build is used of ${names.join(", ")}. What is only for Node.js may be missing or ignored.`,
    ...names.filter((name) => name in DIFFERENCES).map((name) => `  ${name}: ${DIFFERENCES[name]}`),
  ].join("\n");
}
