/**
 * Lists the characters from `first` to `last` that match a pattern.
 *
 * @type {(pattern: RegExp, first?: number, last?: number) => string[]}
 */
export function characters(pattern, first = 0, last = 0x10ffff) {
  const found = [];
  for (let code = first; code <= last; code++) {
    const character = String.fromCodePoint(code);
    if (pattern.test(character)) found.push(character);
  }
  return found;
}

/** Keeps one copy of each value, so that a table can refer to it by its index. */
export class Pool {
  /** @type {unknown[]} */
  values = [];
  /** @type {Map<string, number>} */
  #indexes = new Map();

  /** @param {unknown} value */
  add(value) {
    const key = JSON.stringify(value);
    if (!this.#indexes.has(key)) this.#indexes.set(key, this.values.push(value) - 1);
    return Number(this.#indexes.get(key));
  }
}
