// Putting our classes and functions where the engine's were.

/**
 * Adds or replaces members as the engine defines its own: writable, but not enumerable.
 *
 * @type {(target: object, members: object) => void}
 */
export function define(target, members) {
  for (const key of Reflect.ownKeys(members)) {
    const value = Reflect.get(members, key);
    Object.defineProperty(target, key, { value, writable: true, configurable: true });
  }
}

/**
 * Gives each class its `Symbol.toStringTag`, by which libraries tell one kind of body from another.
 *
 * @param {Record<string, Function>} classes
 */
export function tag(classes) {
  for (const [name, { prototype }] of Object.entries(classes)) {
    define(prototype, { [Symbol.toStringTag]: name });
  }
}
