// Lets libraries for Node call `setTimeout(...).unref()`. A timer is a number here, as on the web,
// and programs rely on that. It never keeps a process alive, so there is nothing for these to do.

import { define } from "./define.js";

/** @this {number} */
function itself() {
  return this;
}

define(Number.prototype, { ref: itself, unref: itself, hasRef: () => false });
