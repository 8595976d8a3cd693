// `Headers`.

const TOKEN = /^[!#$%&'*+\-.^`|~\w]+$/;

/** @type {WeakSet<Headers>} */
const frozen = new WeakSet();

/** @param {string} text */
export const isToken = (text) => TOKEN.test(text);

/** @param {Headers} headers */
export const freeze = (headers) => void frozen.add(headers);

/** @param {Headers} headers */
export const isFrozen = (headers) => frozen.has(headers);

/** @param {unknown} name */
function normalName(name) {
  if (!isToken(`${name}`)) throw new TypeError(`"${name}" is not a valid name for a header`);
  return `${name}`.toLowerCase();
}

/** @type {(name: string, value: unknown) => string} */
function normalValue(name, value) {
  const text = `${value}`.replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, "");
  // The value stays out of the message, as it may be a secret.
  if (/[\0\n\r\u0100-\uffff]/.test(text)) {
    throw new TypeError(`the header ${name} has a line break, a NUL or a character beyond Latin-1`);
  }
  return text;
}

export class Headers {
  /** @type {Map<string, string[]>} */
  #values = new Map();

  /** @param {Iterable<Iterable<unknown>> | Record<string, unknown>} [init] */
  constructor(init = []) {
    if (Object(init) !== init) throw new TypeError("headers are an object, or a list of pairs");
    for (const pair of Symbol.iterator in init ? init : Object.entries(init)) {
      const parts = typeof pair === "string" ? [] : [...pair];
      if (parts.length !== 2) throw new TypeError("each header is a pair of a name and a value");
      this.append(`${parts[0]}`, parts[1]);
    }
  }

  /** @type {(name: string, value: unknown) => void} */
  append(name, value) {
    const key = this.#writable(name);
    this.#values.set(key, [...(this.#values.get(key) ?? []), normalValue(name, value)]);
  }

  /** @type {(name: string, value: unknown) => void} */
  set(name, value) {
    this.#values.set(this.#writable(name), [normalValue(name, value)]);
  }

  /** @param {string} name */
  delete(name) {
    this.#values.delete(this.#writable(name));
  }

  /** @param {string} name */
  get(name) {
    const key = normalName(name);
    return this.#values.get(key)?.join(key === "cookie" ? "; " : ", ") ?? null;
  }

  /** @param {string} name */
  has(name) {
    return this.#values.has(normalName(name));
  }

  getSetCookie() {
    return [...(this.#values.get("set-cookie") ?? [])];
  }

  /** @returns {Generator<[string, string]>} */
  *entries() {
    for (const name of [...this.#values.keys()].sort()) {
      const values = name === "set-cookie" ? this.getSetCookie() : [this.get(name)];
      for (const value of values) if (value !== null) yield [name, value];
    }
  }

  keys() {
    return this.entries().map(([name]) => name);
  }

  values() {
    return this.entries().map(([, value]) => value);
  }

  /** @type {(callback: (value: string, name: string, headers: Headers) => void, self?: unknown) => void} */
  forEach(callback, self) {
    for (const [name, value] of this) callback.call(self, value, name, this);
  }

  [Symbol.iterator]() {
    return this.entries();
  }

  /** @param {string} name */
  #writable(name) {
    if (!frozen.has(this)) return normalName(name);
    throw new TypeError("these headers are immutable: change a copy, from new Headers(headers)");
  }
}
