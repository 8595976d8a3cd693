// `node:fs`. Each check has a folder of its own.

import assert from "node:assert/strict";
import fs from "node:fs";
import * as promises from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";

import { nextTurn } from "./support.js";

const scratch = () => fs.mkdtempSync("/tmp/files-");

/** @type {import("./app.js").Suite} */
export const files = {
  async "the three forms"() {
    const file = `${scratch()}/naïve.txt`;
    fs.writeFileSync(file, "é1");
    await promises.appendFile(file, Uint8Array.of(50));
    await promisify(fs.appendFile)(file, "Mw==", "base64");
    assert.equal(fs.readFileSync(file, "utf8"), "é123");
    assert.deepEqual(await promises.readFile(new URL(`file://${file}`)), Buffer.from("é123"));
    assert.equal(await promisify(fs.readFile)(file, "hex"), "c3a9313233");
  },

  async "an open file keeps its position"() {
    const file = `${scratch()}/file`;
    const fd = fs.openSync(file, "w+");
    fs.writeSync(fd, "ab");
    fs.writeSync(fd, "cd");
    await new Promise((done) => fs.write(fd, "ef", done));
    fs.writeSync(fd, "X", 1);
    fs.closeSync(fd);
    const handle = await promises.open(file, "r+");
    const { buffer } = await handle.read(Buffer.alloc(2), 0, 2, null);
    await handle.write("Y");
    await handle.write("Z");
    await handle.truncate(5);
    await handle.sync();
    await handle.close();
    assert.deepEqual([String(buffer), fs.readFileSync(file, "utf8")], ["aX", "aXYZe"]);
  },

  folders() {
    const root = scratch();
    assert.equal(fs.mkdirSync(`${root}/a/b`, { recursive: true }), `${root}/a`);
    assert.equal(fs.mkdirSync(`${root}/a/b`, { recursive: true }), undefined);
    fs.writeFileSync(`${root}/a/b/../one`, "1");
    fs.copyFileSync(`${root}/a/one`, `${root}/a/b/two`);
    fs.cpSync(`${root}/a`, `${root}/c`, { recursive: true });
    fs.renameSync(`${root}/c/one`, `${root}/c/three`);
    assert.deepEqual(fs.readdirSync(`${root}/c`, { recursive: true }).sort(), [
      "b",
      "b/two",
      "three",
    ]);
    const entries = fs.readdirSync(`${root}/a`, { withFileTypes: true });
    assert.deepEqual(
      entries.map((entry) => `${entry.name} ${entry.isFile()}`),
      ["b false", "one true"],
    );
    fs.rmSync(root, { recursive: true });
    fs.rmSync(root, { force: true });
    assert.equal(fs.existsSync(root), false);
  },

  "facts and links"() {
    const root = scratch();
    fs.writeFileSync(`${root}/file`, "12345");
    fs.utimesSync(`${root}/file`, 1000, new Date(2_000_500));
    fs.symlinkSync("file", `${root}/link`);
    const stat = fs.statSync(`${root}/link`);
    assert.deepEqual([stat.isFile(), stat.size, stat.mtime], [true, 5, new Date(2_000_500)]);
    assert.equal(fs.lstatSync(`${root}/link`).isSymbolicLink(), true);
    assert.equal(fs.realpathSync(`${root}/link`), `${root}/file`);
    assert.equal(fs.statSync(`${root}/none`, { throwIfNoEntry: false }), undefined);
  },

  async "errors have Node's codes"() {
    const root = scratch();
    const [file, path] = [`${root}/file`, `${root}/none`];
    fs.writeFileSync(file, "");
    const message = `ENOENT: no such file or directory, open '${path}'`;
    await assert.rejects(promises.readFile(path), { code: "ENOENT", errno: -2, path, message });
    assert.throws(() => fs.writeFileSync(file, "", { flag: "wx" }), { code: "EEXIST" });
    assert.throws(() => fs.mkdirSync(root), { code: "EEXIST" });
    assert.throws(() => fs.readFileSync(root), { code: "EISDIR" });
    assert.throws(() => fs.readdirSync(file), { code: "ENOTDIR" });
    assert.throws(() => fs.rmdirSync(root), { code: "ENOTEMPTY" });
    assert.throws(() => fs.rmSync(root), { code: "ERR_FS_EISDIR" });
    assert.throws(() => fs.closeSync(9999), { code: "EBADF" });
  },

  async "streams, and a large file"() {
    const [root, data] = [scratch(), Buffer.alloc(3_000_000)];
    data.write("end", data.length - 3);
    fs.appendFileSync(`${root}/from`, data);
    await pipeline(fs.createReadStream(`${root}/from`), fs.createWriteStream(`${root}/to`));
    const copy = fs.readFileSync(`${root}/to`);
    assert.deepEqual([copy.length, String(copy.subarray(-3))], [data.length, "end"]);
  },

  async "nothing is left open"() {
    const root = scratch();
    for (let round = 0; round < 300; round++) {
      fs.appendFileSync(`${root}/log`, "x");
      fs.readdirSync(root);
      await nextTurn();
    }
    assert.equal(fs.statSync(`${root}/log`).size, 300);
  },
};
