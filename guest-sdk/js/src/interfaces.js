// The client's side of a WIT interface of the author's own.

import { appExports } from "./app.js";
import { callHost } from "./errors.js";

/** @typedef {(call: () => unknown) => unknown} Route */

/** @type {WeakSet<Function>} */
const adaptedResources = new WeakSet();

/** The bindings name functions in camel case, and resources like classes. */
const isResource = (/** @type {string} */ name) => /^[A-Z]/.test(name);

/**
 * Returns the imported interface with each function, constructor and static function run by `route`.
 *
 * @template {object} Interface
 * @param {Interface} imported
 * @param {Route} route
 */
export function remoteClient(imported, route) {
  /** @type {ProxyHandler<Function>} */
  const routed = {
    apply: (target, self, args) => route(() => Reflect.apply(target, self, args)),
    construct: (target, args) => Object(route(() => Reflect.construct(target, args))),
    get: (target, key) => {
      const member = Reflect.get(target, key);
      const isStatic = Object.hasOwn(target, key) && typeof member === "function";
      return isStatic ? new Proxy(member, routed) : member;
    },
  };
  return mapMembers(imported, (name, member) => {
    if (isResource(name)) adaptMethods(member);
    return new Proxy(member, routed);
  });
}

/**
 * Returns the imported interface as an object of this process implements it.
 *
 * @template {object} Interface
 * @param {Interface} imported
 * @param {object} object
 */
export function directClient(imported, object) {
  return mapMembers(imported, (name) =>
    isResource(name) ? appExports()[name] : callMethod.bind(undefined, object, name),
  );
}

/** @type {(object: object, name: string, ...args: unknown[]) => unknown} */
export function callMethod(object, name, ...args) {
  const method = Reflect.get(object, name);
  if (typeof method === "function") return method.apply(object, args);
  throw new TypeError(`${object.constructor.name} needs a method ${name} to answer that call`);
}

/**
 * @template {object} Interface
 * @param {Interface} imported
 * @param {(name: string, member: Function) => unknown} map
 */
function mapMembers(imported, map) {
  const members = Object.entries(imported).map(([name, member]) => [name, map(name, member)]);
  return /** @type {Interface} */ (Object.fromEntries(members));
}

/**
 * Methods go to their resource's owner by themselves, and need only their errors converted.
 *
 * @param {Function} resource
 */
function adaptMethods(resource) {
  if (adaptedResources.has(resource)) return;
  adaptedResources.add(resource);
  const { prototype } = resource;
  for (const name of Object.getOwnPropertyNames(prototype)) {
    if (name === "constructor") continue;
    prototype[name] = new Proxy(prototype[name], {
      apply: (method, self, args) => callHost(() => Reflect.apply(method, self, args)),
    });
  }
}
