// An app's top level runs once, when it is built. Every process starts from the memory it leaves.

import { sourceLine } from "../src/crash.js";

/** @type {{ what: string, line: number }[]} */
const earlyReads = [];

/**
 * Notes that the caller's caller has asked for something that only a running process has.
 *
 * @param {string} what
 */
export function noteEarlyRead(what) {
  const frame = new Error().stack?.split("\n")[2];
  earlyReads.push({ what, line: Number(frame?.match(/:(\d+):\d+$/)?.[1]) });
}

/** Warns of the app's own early reads. Libraries make them for switches that are fine unset. */
export function warnOfEarlyReads() {
  for (const { what, line } of earlyReads.splice(0)) {
    const place = sourceLine(line);
    if (!/^\?$|(^|\/)\.?hostel\/|node_modules/.test(place)) {
      console.log(
        `warning: ${place} reads ${what} when the app is built, and gets nothing. ` +
          "Read it in a callback.",
      );
    }
  }
}
