// `node:process`. It has no `versions.node`, so that libraries take their portable paths.

import { nextTick } from "@bytecodealliance/jco-std/wasi/0.2.x/node/24.x.x/stream/scheduler";
import EventEmitter from "events/";

import { offerRejectionsTo } from "../../src/rejections.js";
import { env } from "./environment.js";
import { unsupported } from "./unsupported.js";

const nanoseconds = () => BigInt(Math.round(performance.now() * 1e6));

/** @param {[number, number]} since */
function hrtime([seconds, nanos] = [0, 0]) {
  const elapsed = nanoseconds() - BigInt(seconds) * 1_000_000_000n - BigInt(nanos);
  return [Number(elapsed / 1_000_000_000n), Number(elapsed % 1_000_000_000n)];
}

/**
 * The console takes whole lines, so each write is logged as one.
 *
 * @type {(fd: number, method: "log" | "error") => object}
 */
const output = (fd, method) =>
  Object.assign(new EventEmitter(), {
    fd,
    isTTY: false,
    /** @type {(data: string | Uint8Array, ...rest: unknown[]) => boolean} */
    write(data, ...rest) {
      const text = typeof data === "string" ? data : new TextDecoder().decode(data);
      console[method](text.replace(/\n$/, ""));
      if (typeof rest.at(-1) === "function") nextTick(rest.at(-1));
      return true;
    },
  });

const process = Object.assign(new EventEmitter(), {
  ...unsupported("process", "abort exit kill", "the host ends processes; call stopSelf()"),
  ...unsupported("process", "chdir cpuUsage memoryUsage", "WASI has no such call"),
  arch: "wasm32",
  argv: [],
  cwd: () => "/",
  emitWarning: (/** @type {unknown} */ warning) => console.warn(String(warning)),
  env,
  execArgv: [],
  hrtime: Object.assign(hrtime, { bigint: nanoseconds }),
  nextTick,
  platform: "wasi",
  stderr: output(2, "error"),
  stdout: output(1, "log"),
  uptime: () => performance.now() / 1000,
  version: "",
  versions: {},
});

offerRejectionsTo((reason, promise) => process.emit("unhandledRejection", reason, promise));

process.on("newListener", (/** @type {string | symbol} */ event) => {
  if (typeof event !== "string" || !/^(uncaughtException|SIG[A-Z]+)$/.test(event)) return;
  console.warn(
    `process.on("${event}") never fires in Hostel: an uncaught exception is a crash, and a ` +
      "component that is stopped gets onDestroy.",
  );
});

export default process;
