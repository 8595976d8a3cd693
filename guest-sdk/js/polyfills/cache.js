/**
 * Remembers results by key, and forgets them all when it has `limit` of them.
 *
 * @param {number} limit
 * @returns {<T>(key: string, make: (key: string) => T) => T}
 */
export function createCache(limit) {
  const results = new Map();
  return (key, make) => {
    let result = results.get(key);
    if (result === undefined) {
      result = make(key);
      if (results.size >= limit) results.clear();
      results.set(key, result);
    }
    return result;
  };
}

/**
 * Returns a function that parses a table at its first call.
 *
 * @type {(json: string) => () => any}
 */
export function lazyTable(json) {
  /** @type {unknown} */
  let table;
  return () => (table ??= JSON.parse(json));
}
