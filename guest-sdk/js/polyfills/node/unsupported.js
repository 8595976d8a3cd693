/**
 * Makes functions that can be imported, and that say why they do not work when they are called.
 *
 * @param {string} module
 * @param {string} names separated by white space
 * @param {string} reason
 */
export const unsupported = (module, names, reason) =>
  Object.fromEntries(
    names.split(/\s+/).map((name) => [
      name,
      function () {
        throw new Error(`${module}.${name} does not work in Hostel: ${reason}`);
      },
    ]),
  );
