// Makes the objects that the bindings take each exported interface from.

/** @import { ErrorType } from "./crash.js" */

import "./globals.js";

import { calledObject } from "hostel:runtime/ipc@0.1.0";

import { appExports } from "./app.js";
import { objects } from "./binder.js";
import { callbacks } from "./callbacks.js";
import { answer, guard } from "./crash.js";
import { callMethod } from "./interfaces.js";

export { setApp } from "./app.js";
export { sourceLines } from "./crash.js";

/** @typedef {Record<string, ErrorType>} Functions */
/** @typedef {{ create: ErrorType, methods: Functions, statics: Functions }} Resource */
/** @typedef {{ name: string, functions: Functions, resources: Record<string, Resource> }} Interface */

/**
 * Implements an interface: one of Hostel's by the SDK's callbacks, and one of the app's by the
 * binder object that each call comes through.
 *
 * @param {Interface} description
 */
export function implement({ name, functions, resources }) {
  const sdk = callbacks[name];
  const implementation = guardAll(functions, (method) =>
    sdk ? Reflect.get(sdk, method) : typedFunction(method),
  );
  for (const [className, resource] of Object.entries(resources)) {
    implementation[className] = resourceClass(name, className, resource);
  }
  return implementation;
}

/** @type {(functions: Functions, find: (name: string) => Function) => Record<string, unknown>} */
const guardAll = (functions, find) =>
  Object.fromEntries(
    Object.entries(functions).map(([name, errorType]) => [name, guard(find(name), errorType)]),
  );

/** @param {string} name */
function typedFunction(name) {
  return (/** @type {unknown[]} */ ...args) => {
    const token = calledObject();
    if (token === undefined) {
      throw new TypeError(`${name} was called without a binder, so no object can answer it`);
    }
    return answer(name, callMethod(objects.enter(token), name, ...args));
  };
}

/**
 * Returns a guarded stand-in for the app's class, whose own methods stay as they are so that the
 * app can call them and catch what they throw.
 *
 * @type {(interfaceName: string, name: string, resource: Resource) => Function}
 */
function resourceClass(interfaceName, name, { create, methods, statics }) {
  const Own = appExports()[name];
  if (typeof Own !== "function") {
    throw new TypeError(
      `${interfaceName} has a resource, so app.js needs \`export class ${name}\``,
    );
  }
  const StandIn = guard((/** @type {unknown[]} */ ...args) => Reflect.construct(Own, args), create);
  const method = (/** @type {string} */ key) =>
    /** @type {(this: object, ...args: unknown[]) => unknown} */
    function (...args) {
      return answer(key, callMethod(this, key, ...args));
    };
  StandIn.prototype = guardAll(methods, method);
  const members = guardAll(statics, (key) => method(key).bind(Own));
  for (const [key, value] of Object.entries(members)) {
    Object.defineProperty(StandIn, key, { value });
  }
  return Object.defineProperty(StandIn, Symbol.hasInstance, {
    value: (/** @type {unknown} */ instance) => instance instanceof Own,
  });
}
