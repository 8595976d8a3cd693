// The running process and its log.

import * as host from "hostel:runtime/process@0.1.0";

/** @param {host.Level} level */
const logAt = (level) => (/** @type {unknown} */ message) => host.log(level, String(message));

export const log = Object.freeze({
  error: logAt("error"),
  warn: logAt("warn"),
  info: logAt("info"),
  debug: logAt("debug"),
  trace: logAt("trace"),
});

export const process = Object.freeze({
  get packageName() {
    return host.packageName();
  },
  get name() {
    return host.processName();
  },
  get uid() {
    return host.uid();
  },
  get pid() {
    return Number(host.pid());
  },
  /** @param {string} key */
  setting: (key) => host.setting(key),
  /** @type {(cause: string) => never} */
  crash(cause) {
    host.crash(cause);
    throw new Error("the host returned from a crash");
  },
});
