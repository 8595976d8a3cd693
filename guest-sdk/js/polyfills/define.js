/**
 * Adds methods as the engine would: they can be replaced, and `for ... in` does not list them.
 *
 * @type {(owner: object, methods: Record<string, unknown> & ThisType<any>) => void}
 */
export function defineMethods(owner, methods) {
  for (const [name, value] of Object.entries(methods)) {
    Object.defineProperty(owner, name, { value, writable: true, configurable: true });
  }
}
