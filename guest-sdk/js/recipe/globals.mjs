// The web's globals that the SDK replaces. Each is bundled only into an app whose code names it.

/** @import { Bundle } from "./bundle.mjs" */

import { join } from "node:path";

import { SDK } from "./tools.mjs";

/** Each file of src/web that installs some, and how code that needs them looks. */
const INSTALLERS = {
  "abort.js": /\bAbort(Controller|Signal)\b/,
  "crypto.js": /\bsubtle\b/,
  "fetch.js": /\bfetch\b/,
  "messages.js": /\b(Headers|Request|Response)\b/,
  "performance.js": /\bperformance\b/,
  "streams.js":
    /\b(Readable|Writable|Transform|Compression|Decompression|Text\w+coder)Stream|\.stream\(\)/,
  "unref.js": /\.(unref|hasRef)\(/,
};

const COMMENT = /^\s*(\/\/|\/?\*)/;

/**
 * Returns the files that the bundle needs in front of the app. Names are looked for as words, since
 * libraries take globals in many ways, such as `const { fetch } = self`.
 *
 * @param {Bundle} bundle
 */
export function webGlobals({ code, lines }) {
  const text = code
    .split("\n")
    .filter((line, index) => !COMMENT.test(line) && !lines[index].startsWith(join("hostel", "src")))
    .filter((line) => !line.startsWith("Object.assign(sourceLines"))
    .join("\n");
  return Object.entries(INSTALLERS)
    .filter(([, pattern]) => pattern.test(text))
    .map(([file]) => join(SDK, "src", "web", file));
}
