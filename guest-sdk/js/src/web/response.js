// `Response`.

/** @import { Content } from "./body.js" */

import { Body, contents, copyContent, extract } from "./body.js";
import { freeze, Headers, isFrozen } from "./headers.js";
import { parseUrl } from "./request.js";

export const BODILESS_STATUSES = [101, 103, 204, 205, 304];
export const REDIRECT_STATUSES = [301, 302, 303, 307, 308];

/** @typedef {{ type: string, url: string, redirected: boolean, status: number, statusText: string }} Head */

/**
 * Makes a response with immutable headers, and with values that the constructor would refuse.
 *
 * @type {(head: Partial<Head>, headers?: [string, string][], content?: Content) => Response}
 */
export let makeResponse;

export class Response extends Body {
  /** @type {Head} */
  #head;

  /**
   * @param {unknown} [body]
   * @param {ResponseInit | null} [init]
   */
  constructor(body = null, init = {}) {
    const status = Math.trunc(Number(init?.status ?? 200));
    if (!(status >= 200 && status <= 599)) {
      throw new RangeError(`a response's status is from 200 to 599, not ${init?.status}`);
    }
    if (body !== null && BODILESS_STATUSES.includes(status)) {
      throw new TypeError(`a response with the status ${status} cannot have a body`);
    }
    const headers = new Headers(/** @type {any} */ (init?.headers));
    super(headers, body === null ? undefined : extract(body, headers));
    const statusText = `${init?.statusText ?? ""}`;
    this.#head = { type: "default", url: "", redirected: false, status, statusText };
  }

  static {
    makeResponse = (head, headers, content) => {
      const response = new Response(null, { headers });
      contents.set(response, content);
      Object.assign(response.#head, head);
      freeze(response.headers);
      return response;
    };
  }

  static error() {
    return makeResponse({ type: "error", status: 0 });
  }

  /** @param {unknown} url */
  static redirect(url, status = 302) {
    if (!REDIRECT_STATUSES.includes(status)) {
      throw new RangeError(`a redirect's status is one of ${REDIRECT_STATUSES.join(", ")}`);
    }
    return makeResponse({ status }, [["location", parseUrl(url).href]]);
  }

  /** @type {(value: unknown, init?: ResponseInit) => Response} */
  static json(value, init) {
    const text = JSON.stringify(value);
    if (text === undefined) throw new TypeError(`JSON has no form for this ${typeof value}`);
    return new Response(new Blob([text], { type: "application/json" }), init);
  }

  get type() {
    return this.#head.type;
  }

  get url() {
    return this.#head.url;
  }

  get redirected() {
    return this.#head.redirected;
  }

  get status() {
    return this.#head.status;
  }

  get statusText() {
    return this.#head.statusText;
  }

  get ok() {
    return this.#head.status >= 200 && this.#head.status <= 299;
  }

  clone() {
    const clone = new Response(null, { headers: [...this.headers] });
    clone.#head = this.#head;
    contents.set(clone, copyContent(this));
    if (isFrozen(this.headers)) freeze(clone.headers);
    return clone;
  }
}
