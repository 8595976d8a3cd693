// `performance`. The engine's keeps time in a 32-bit float, which is off by a second within months
// of uptime, and its `timeOrigin` is no date.

import { now } from "wasi:clocks/monotonic-clock@0.2.12";

import { thread, whenStarted } from "../start.js";
import { define } from "./define.js";

let [origin, timeOrigin] = [0n, Date.now()];

whenStarted(() => ([origin, timeOrigin] = [now(), Date.now()]));

const members = {
  now: () => (thread === "build" ? 0 : Number(now() - origin) / 1e6),
  toJSON: () => ({ timeOrigin }),
};

for (const target of [performance, Performance.prototype]) {
  define(target, members);
  Object.defineProperty(target, "timeOrigin", { get: () => timeOrigin, configurable: true });
}
