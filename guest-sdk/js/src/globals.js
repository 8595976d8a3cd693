// Mends the engine's globals, before any code of the app's can take hold of one. The larger
// replacements are in web/, and the build adds those that an app needs.

import "./console.js";

import { describe } from "./crash.js";
import { log } from "./process.js";
import { timerGlobals } from "./timers.js";
import { define, tag } from "./web/define.js";

const { queueMicrotask: queueInEngine } = globalThis;
const { createObjectURL } = URL;

/** The size of the chunks that a blob's stream gives. */
const BLOB_CHUNK = 64 * 1024;

define(globalThis, {
  ...timerGlobals,

  /** The engine's would trap. */
  async fetch() {
    throw new TypeError("fetch was left out of this app, as none of its code names it");
  },

  /**
   * The engine's loses an exception without a word.
   *
   * @param {() => void} callback
   */
  queueMicrotask(callback) {
    if (typeof callback !== "function") throw new TypeError("queueMicrotask takes a function");
    queueInEngine(() => {
      try {
        callback();
      } catch (error) {
        log.error(`uncaught ${error instanceof Error ? describe(error) : String(error)}`);
      }
    });
  },
});

define(Blob.prototype, {
  /**
   * The engine's gives its chunks only while a callback is waiting for them.
   *
   * @this {Blob}
   */
  stream() {
    const { size } = this;
    let offset = 0;
    return new ReadableStream({
      type: "bytes",
      pull: async (controller) => {
        if (offset < size) {
          controller.enqueue(await this.slice(offset, (offset += BLOB_CHUNK)).bytes());
        }
        if (offset < size) return;
        controller.close();
        controller.byobRequest?.respond(0);
      },
    });
  },
});

define(URL, {
  /** @type {typeof URL.parse} */
  parse(url, base) {
    try {
      return new URL(url, base);
    } catch {
      return null;
    }
  },

  /** @type {typeof URL.canParse} */
  canParse: (url, base) => URL.parse(url, base) !== null,

  /**
   * The engine's traps on anything else.
   *
   * @param {unknown} blob
   */
  createObjectURL(blob) {
    if (blob instanceof Blob) return createObjectURL.call(URL, blob);
    throw new TypeError("createObjectURL takes a Blob");
  },
});

tag({ EventTarget, FormData, URL, URLSearchParams });

// These trap if they are used on the prototype itself, as anything that inspects objects may do.
for (const { prototype } of [URL, URLSearchParams]) {
  for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    for (const part of /** @type {const} */ (["get", "set", "value"])) {
      const original = member[part];
      if (typeof original !== "function" || key === "constructor") continue;
      member[part] = function (/** @type {unknown[]} */ ...args) {
        if (this === prototype) throw new TypeError(`${key} needs an instance, not the prototype`);
        return original.apply(this, args);
      };
    }
    Object.defineProperty(prototype, key, member);
  }
}

// A process has no address, so the engine leaves these empty, and traps on this one.
Object.defineProperty(WorkerLocation.prototype, "protocol", { get: () => undefined });
