// The app, its packages and the SDK as the one module that componentize-js takes.

/** @import { Interface } from "./wit.mjs" */

import { writeFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { join, relative, resolve, sep } from "node:path";

import { builtins, NODE_GLOBALS } from "./builtins.mjs";
import { webGlobals } from "./globals.mjs";
import { entryFile } from "./sources.mjs";
import { loadTool, SDK, toolsFolder } from "./tools.mjs";

/** A WIT interface, such as `wasi:io/streams@0.2.0`, which the bindings provide. */
const WIT_IMPORT = /^(?!node:|jco:)[\w-]+:[\w-]+\/[\w-]+(@.+)?$/;

/** Stands for the table of source lines until the bundle exists. */
const LINES_PLACEHOLDER = "__HOSTEL_SOURCE_LINES__";

/**
 * The module's code, and the `file:line` that each of its lines came from.
 *
 * @typedef {{ code: string, lines: string[] }} Bundle
 */

/** @type {(app: string, work: string, interfaces: Interface[]) => Promise<Bundle>} */
export async function bundle(app, work, interfaces) {
  const plain = await bundleWith([], app, work, interfaces);
  const globals = webGlobals(plain);
  return globals.length > 0 ? bundleWith(globals, app, work, interfaces) : plain;
}

/** @type {(globals: string[], app: string, work: string, interfaces: Interface[]) => Promise<Bundle>} */
async function bundleWith(globals, app, work, interfaces) {
  const [entry, output] = [join(work, "entry.js"), join(work, "bundle.js")];
  writeFileSync(entry, entryModule(app, interfaces, globals));
  const { build } = await loadTool("rolldown");
  const result = await build({
    input: entry,
    cwd: app,
    platform: "browser",
    external: WIT_IMPORT,
    resolve: {
      alias: {
        hostel: join(SDK, "src", "index.js"),
        "jco:node/fs@0.1.0": join(SDK, "polyfills", "node", "fs", "calls.js"),
      },
    },
    tsconfig: false,
    plugins: [builtins()],
    transform: { inject: NODE_GLOBALS, define: { global: "globalThis" } },
    // An import that cannot be found would otherwise be left for the engine to stumble on.
    onLog: (/** @type {string} */ _level, /** @type {Error & { code: string }} */ log) => {
      if (log.code === "UNRESOLVED_IMPORT") throw new Error(log.message);
      console.error(log.message);
    },
    write: false,
    output: { file: output, sourcemap: "hidden", codeSplitting: false, keepNames: true },
  });
  const [{ code, map }] = result.output;
  const lines = sourceLines(code, map, app, work);
  return { code: code.replace(LINES_PLACEHOLDER, () => JSON.stringify(pack(lines))), lines };
}

/**
 * Names each file once, as src/crash.js expects. The table would otherwise outweigh the code.
 *
 * @param {string[]} lines
 */
function pack(lines) {
  /** @type {Map<string, number>} */
  const files = new Map();
  const places = lines.map((place) =>
    place.replace(/.*(?=:)/, (file) => {
      if (!files.has(file)) files.set(file, files.size);
      return String(files.get(file));
    }),
  );
  return { files: [...files.keys()], places: places.join() };
}

/** @type {(app: string, interfaces: Interface[], globals: string[]) => string} */
function entryModule(app, interfaces, globals) {
  const quote = JSON.stringify;
  return [
    `import { implement, setApp, sourceLines } from ${quote(join(SDK, "src", "exports.js"))};`,
    `import { endBuild } from ${quote(join(SDK, "polyfills", "build-time.js"))};`,
    ...globals.map((file) => `import ${quote(file)};`),
    `import * as app from ${quote(entryFile(app))};`,
    `Object.assign(sourceLines, ${LINES_PLACEHOLDER});`,
    "setApp(app);",
    "endBuild();",
    ...interfaces.flatMap((description, index) => [
      `const export${index} = implement(${quote(description)});`,
      `export { export${index} as ${quote(description.name)} };`,
    ]),
  ].join("\n");
}

/**
 * Returns the `file:line` behind each line of the bundle, which has one statement a line.
 *
 * @type {(code: string, map: object, app: string, work: string) => string[]}
 */
function sourceLines(code, map, app, work) {
  const sourceMap = new SourceMap(JSON.parse(map.toString()));
  const [names, ours] = [new Map(), [SDK, toolsFolder()]];
  return code.split("\n").map((text, line) => {
    const entry = sourceMap.findEntry(line, text.length - text.trimStart().length);
    // The bundler writes some lines itself, such as those of a namespace object.
    if (!("originalSource" in entry) || !entry.originalSource) return "?";
    const source = entry.originalSource;
    if (!names.has(source)) names.set(source, shortName(resolve(work, source), app, ours));
    return `${names.get(source)}:${entry.originalLine + 1}`;
  });
}

/** @type {(path: string, app: string, ours: string[]) => string} */
function shortName(path, app, ours) {
  const home = ours.find((folder) => path.startsWith(folder));
  return home && !path.startsWith(app + sep)
    ? join("hostel", relative(home, path))
    : relative(app, path);
}
