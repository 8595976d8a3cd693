// Node's built-in modules and globals. Each is bundled only into an app that uses it.

import { isBuiltin } from "node:module";
import { join, sep } from "node:path";

import { SDK, toolsFolder } from "./tools.mjs";

const STD = "@bytecodealliance/jco-std/wasi/0.2.x/node/24.x.x";

/**
 * What `node:NAME` and `NAME` stand for: a file of the SDK, or one of its pinned packages. The
 * built-in is that module's default export, or all of its exports if it has no default.
 *
 * @type {Record<string, string>}
 */
const BUILTINS = {
  assert: `${STD}/assert`,
  "assert/strict": "./polyfills/node/assert-strict.js",
  async_hooks: "./polyfills/node/async-hooks.js",
  buffer: "./polyfills/node/buffer.js",
  crypto: "./polyfills/node/crypto.js",
  dgram: "./polyfills/node/net/dgram.js",
  diagnostics_channel: `${STD}/diagnostics-channel`,
  dns: "./polyfills/node/net/dns.js",
  "dns/promises": "./polyfills/node/net/dns-promises.js",
  events: "./polyfills/node/events.js",
  fs: "./polyfills/node/fs/index.js",
  "fs/promises": "./polyfills/node/fs/promises.js",
  net: "./polyfills/node/net/index.js",
  os: "./polyfills/node/os.js",
  path: "./polyfills/node/path.js",
  "path/posix": "./polyfills/node/path.js",
  perf_hooks: "./polyfills/node/perf-hooks.js",
  process: "./polyfills/node/process.js",
  punycode: "punycode/",
  querystring: "unenv/node/querystring",
  stream: `${STD}/stream`,
  "stream/consumers": `${STD}/stream/consumers`,
  "stream/promises": `${STD}/stream/promises`,
  "stream/web": "./polyfills/node/stream-web.js",
  string_decoder: `${STD}/string-decoder`,
  timers: "./polyfills/node/timers.js",
  "timers/promises": `${STD}/timers/promises`,
  tls: "./polyfills/node/net/tls.js",
  tty: "./polyfills/node/tty.js",
  url: "unenv/node/url",
  util: `${STD}/util`,
  "util/types": `${STD}/util/types`,
  zlib: "./polyfills/node/zlib.js",
};

/** Node's globals, as the imports that the bundler adds to a module that names them. */
export const NODE_GLOBALS = {
  Buffer: ["node:buffer", "Buffer"],
  "globalThis.Buffer": ["node:buffer", "Buffer"],
  process: "node:process",
  "globalThis.process": "node:process",
  setImmediate: ["node:timers", "setImmediate"],
  clearImmediate: ["node:timers", "clearImmediate"],
};

/** @type {Record<string, string>} */
const ALTERNATIVES = {
  child_process: "A guest cannot start programs.",
  http: "Use fetch.",
  http2: "Use fetch.",
  https: "Use fetch.",
  sqlite: "Keep the data in files, or use Python's sqlite3.",
  worker_threads: "Use a Hostel worker: `this.spawn(job, intent)`.",
};

/**
 * The Node.js that runs the build may be older than the module.
 *
 * @param {string} id
 */
const isNodes = (id) => id.startsWith("node:") || isBuiltin(id);

const [BUILTIN, MISSING] = ["\0builtin:", "\0missing:"];

/** @typedef {{ resolve(id: string, from?: string, options?: object): Promise<object | null> }} Bundler */

/** A bundler plugin that provides the built-ins, and the pinned packages to the SDK's own files. */
export function builtins() {
  const tools = join(toolsFolder(), "package.json");
  return {
    name: "builtins",

    /** @type {(this: Bundler, id: string, importer?: string, options?: { kind: string }) => Promise<unknown>} */
    async resolveId(id, importer = "", options) {
      if (id.startsWith("\0")) return id;
      if (importer.startsWith(BUILTIN)) {
        const target = BUILTINS[importer.slice(BUILTIN.length)];
        if (id === target) return id.startsWith(".") ? join(SDK, id) : this.resolve(id, tools);
      }
      // readable-stream asks for the npm package of that name, whose nextTick needs a timer.
      const name = id.replace(/^node:|(?<=^process)\/$/, "");
      if (Object.hasOwn(BUILTINS, name)) return BUILTIN + name;
      if (/^[./]/.test(id)) return null;

      const isOurs = ["src", "polyfills"].some((part) => importer.startsWith(join(SDK, part, sep)));
      const found = await this.resolve(id, isOurs ? tools : importer, options);
      const isLibrary = importer.includes(`${sep}node_modules${sep}`);
      if (found || !(isNodes(id) || isLibrary)) return found;
      // A library may never reach a `require` or an `import()`, or may catch its failure.
      if (options?.kind !== "import-statement") return MISSING + id;
      throw new Error(`${importer} cannot be bundled. ${whyMissing(id)}`);
    },

    /** @param {string} id */
    load(id) {
      if (id.startsWith(BUILTIN)) {
        const target = JSON.stringify(BUILTINS[id.slice(BUILTIN.length)]);
        return `const all = require(${target}); module.exports = all.default ?? { ...all };`;
      }
      if (!id.startsWith(MISSING)) return null;
      const error = `new Error(${JSON.stringify(whyMissing(id.slice(MISSING.length)))})`;
      // A module's body runs once, but its exports are read at every `require`.
      const get = `get() { throw Object.assign(${error}, { code: "MODULE_NOT_FOUND" }); }`;
      return `module.exports = {}; Object.defineProperty(module, "exports", { ${get} });`;
    },
  };
}

/** @param {string} id */
function whyMissing(id) {
  if (!isNodes(id)) return `Cannot find module '${id}'. Add it with \`npm install\`.`;
  const name = id.replace(/^node:/, "");
  const advice = ALTERNATIVES[name] ?? "Use a package that also runs in a browser.";
  return `Node's '${name}' module does not exist in Hostel. ${advice}`;
}
