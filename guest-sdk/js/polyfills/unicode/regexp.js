// A `RegExp` that knows `\p{}`, and the case of every letter.

import caseGroups from "hostel-table:case-groups";
import properties from "hostel-table:properties";

import { createCache, lazyTable } from "../cache.js";
import { defineMethods } from "../define.js";
import { needsRewriting, rewritePattern } from "./rewrite-pattern.js";

const Native = RegExp;
const propertyTable = lazyTable(properties);
const compiled = createCache(256);

/** @type {import("./rewrite-pattern.js").Unicode} */
const unicode = {
  property(name) {
    const { names, sets } = propertyTable();
    if (!Object.hasOwn(names, name)) return undefined;
    const [steps, ...strings] = sets[names[name]].split(";");
    let point = 0;
    const points = (steps.match(/\w+/g) ?? []).map(
      (/** @type {string} */ step) => (point += parseInt(step, 36)),
    );
    return { points, strings };
  },
  caseGroups,
};

/** @type {(target: unknown, args: any[], newTarget: Function) => RegExp} */
function construct(_target, [pattern, flags], newTarget) {
  const isRegExp = pattern instanceof Native;
  const source = isRegExp ? pattern.source : pattern;
  const allFlags = String(flags ?? (isRegExp ? pattern.flags : ""));
  const kind = newTarget === Polyfill ? Native : newTarget;
  if (typeof source !== "string" || !needsRewriting(source, allFlags)) {
    return Reflect.construct(Native, [isRegExp ? source : pattern, allFlags], kind);
  }
  // A copy shares the compiled code of its original, so a literal in a loop is compiled once.
  const original = compiled(
    `${allFlags}/${source}`,
    () => new Native(rewritePattern(source, allFlags, unicode), allFlags),
  );
  const regExp = Reflect.construct(Native, [original], kind);
  const escaped = source.replace(/\\.|\[(\\.|[^\]])*\]|\//gs, (it) => (it === "/" ? "\\/" : it));
  return Object.defineProperty(regExp, "source", { value: escaped });
}

/** @type {object} */
const Polyfill = new Proxy(Native, {
  construct,
  apply: (target, _self, args) =>
    args[0] instanceof Native && args[1] === undefined ? args[0] : construct(target, args, Native),
});

defineMethods(Native.prototype, { constructor: Polyfill });
defineMethods(globalThis, { RegExp: Polyfill });
