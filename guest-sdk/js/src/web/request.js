// `Request`.

import { Body, contents, copyContent, extract, moveContent } from "./body.js";
import { Headers, isToken } from "./headers.js";

/** The options that are kept as they are given, with their defaults. Most matter only in a browser. */
const DEFAULTS = {
  cache: "default",
  credentials: "same-origin",
  integrity: "",
  keepalive: false,
  mode: "cors",
  redirect: "follow",
  referrer: "about:client",
  referrerPolicy: "",
};

/** @param {unknown} text */
export function parseUrl(text) {
  try {
    return new URL(`${text}`);
  } catch (cause) {
    throw new TypeError(`"${text}" is not a whole URL, such as https://example.com/path`, {
      cause,
    });
  }
}

/** @param {string} method */
function normalMethod(method) {
  if (!isToken(method) || /^(connect|trace|track)$/i.test(method)) {
    throw new TypeError(`"${method}" is not a method that fetch can send`);
  }
  return /^(delete|get|head|options|post|put)$/i.test(method) ? method.toUpperCase() : method;
}

export class Request extends Body {
  #url;
  #method;

  /** @type {typeof DEFAULTS} */
  #options;

  /** @type {AbortSignal | null | undefined} */
  #signal;

  /**
   * @param {unknown} input
   * @param {(RequestInit & { duplex?: string }) | null} [options]
   */
  constructor(input, options) {
    const [init, base] = [options ?? {}, input instanceof Request ? input : undefined];
    const url = parseUrl(base ? base.#url : input);
    if (url.username || url.password) {
      throw new TypeError("a request's URL cannot hold credentials: send an authorization header");
    }
    const method = normalMethod(`${init.method ?? (base ? base.#method : "GET")}`);
    const { body, duplex, signal = base && base.#signal } = init;
    const hasOwnBody = body !== undefined && body !== null;
    if ((hasOwnBody || base?.body) && (method === "GET" || method === "HEAD")) {
      throw new TypeError(`a ${method} request cannot have a body`);
    }
    if (body instanceof ReadableStream && duplex !== "half") {
      throw new TypeError('a request whose body is a stream needs the option duplex: "half"');
    }
    if (signal && typeof signal.addEventListener !== "function") {
      throw new TypeError("the signal of a request is an AbortSignal, such as controller.signal");
    }
    const kept = { ...(base ? base.#options : DEFAULTS) };
    for (const key of Object.keys(kept)) {
      if (Reflect.get(init, key) !== undefined) Reflect.set(kept, key, Reflect.get(init, key));
    }
    if (!["follow", "manual", "error"].includes(kept.redirect)) {
      throw new TypeError(`redirect is "follow", "manual" or "error", not "${kept.redirect}"`);
    }

    const headers = new Headers(/** @type {any} */ (init.headers ?? base?.headers));
    super(headers, hasOwnBody ? extract(body, headers) : base && moveContent(base));
    this.#url = url.href;
    this.#method = method;
    this.#options = kept;
    this.#signal = signal;
  }

  static {
    for (const key of Object.keys(DEFAULTS)) {
      /** @this {Request} */
      const get = function () {
        return Reflect.get(this.#options, key);
      };
      Object.defineProperty(this.prototype, key, { get, configurable: true });
    }
  }

  get url() {
    return this.#url;
  }

  get method() {
    return this.#method;
  }

  get signal() {
    return (this.#signal ??= new AbortController().signal);
  }

  get destination() {
    return "";
  }

  get duplex() {
    return "half";
  }

  clone() {
    const init = {
      ...this.#options,
      method: this.#method,
      headers: this.headers,
      signal: this.#signal,
    };
    const clone = new Request(this.#url, /** @type {any} */ (init));
    contents.set(clone, copyContent(this));
    return clone;
  }
}
