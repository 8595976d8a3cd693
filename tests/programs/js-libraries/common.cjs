// What older libraries do with Node's modules.

const EventEmitter = require("events");
const util = require("util");

/** @this {EventEmitter} */
function OldEmitter() {
  Reflect.apply(EventEmitter, this, []);
}
util.inherits(OldEmitter, EventEmitter);

module.exports = {
  OldEmitter: /** @type {typeof EventEmitter} */ (/** @type {unknown} */ (OldEmitter)),
  loadOptional: () => require("child_process"),
};
