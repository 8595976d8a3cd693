// The objects behind the numbers that the host calls back with.

// One sequence for every table, so that a stale number never names a newer object.
let lastToken = 0n;

/**
 * Objects by token, each with the id of the context that it ends with.
 *
 * @template T
 */
export class Registry {
  /** @type {Map<bigint, { value: T, context: bigint }>} */
  #entries = new Map();

  /**
   * Stores `value` under a new token, unless telling the host about that token throws.
   *
   * @param {T} value
   * @param {bigint} context
   * @param {(token: bigint) => void} [announce]
   */
  add(value, context = 0n, announce) {
    const token = ++lastToken;
    announce?.(token);
    this.#entries.set(token, { value, context });
    return token;
  }

  /** @param {bigint} token */
  get(token) {
    const entry = this.#entries.get(token);
    if (!entry) throw new RangeError(`the host called back with the unknown number ${token}`);
    return entry.value;
  }

  /** @param {bigint} token */
  has(token) {
    return this.#entries.has(token);
  }

  /** @param {bigint} token */
  take(token) {
    const value = this.get(token);
    this.delete(token);
    return value;
  }

  /** @param {bigint} token */
  delete(token) {
    this.#entries.delete(token);
  }

  /** @param {bigint} context */
  tokensOf(context) {
    return [...this.#entries].filter(([, entry]) => entry.context === context).map(([key]) => key);
  }
}
