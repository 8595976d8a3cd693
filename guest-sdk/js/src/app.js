// What the author's app.js exports: components, jobs and resources, all found by name.

/** @type {Record<string, unknown>} */
let exported = {};

/** @param {Record<string, unknown>} module */
export function setApp(module) {
  exported = module;
}

export const appExports = () => exported;
