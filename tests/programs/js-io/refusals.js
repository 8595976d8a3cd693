// What an app that has been granted nothing can catch.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import tls from "node:tls";

import { failsWith, split } from "./support.js";

/** @type {import("./app.js").Suite} */
export const refusals = {
  async fetch({ http }) {
    const advice = new RegExp(`--http ${http}`);
    await failsWith(fetch(`http://${http}/`), "EACCES", advice);
    await failsWith(fetch(`http://${http}/`, { method: "POST", body: "data" }), "EACCES", advice);
  },

  async sockets({ echo }) {
    const message = new RegExp(`--tcp ${echo}`);
    await assert.rejects(once(net.connect(split(echo)), "connect"), { code: "EACCES", message });
    const listening = once(net.createServer().listen(0, "127.0.0.1"), "listening");
    await assert.rejects(listening, { code: "EACCES", message: /--tcp-listen/ });
    assert.throws(() => tls.connect({ ...split(echo), ca: "mine" }), /SSL_CERT_FILE/);
  },

  files() {
    assert.throws(() => fs.writeFileSync("/elsewhere/file", ""), { code: "ENOENT" });
    assert.throws(() => fs.chmodSync("/data", 0o700), { code: "ENOSYS" });
  },

  "too many open files"() {
    const opened = [fs.openSync("/tmp/file", "w")];
    const flood = () =>
      Array.from({ length: 300 }, () => opened.push(fs.openSync("/tmp/file", "r")));
    assert.throws(flood, { code: "EMFILE" });
    opened.forEach((fd) => fs.closeSync(fd));
  },
};
