// `Headers`, `Request` and `Response`, without a network.

import assert from "node:assert/strict";

import { encode, streamOf } from "./support.js";

const ADDRESS = "http://localhost/";

/** @type {import("./app.js").Suite} */
export const messages = {
  headers() {
    const headers = new Headers({ B: " 1 ", a: "x" });
    headers.append("b", "2");
    assert.deepEqual(
      [...headers],
      [
        ["a", "x"],
        ["b", "1, 2"],
      ],
    );
    assert.deepEqual([...new Headers(headers).keys()], ["a", "b"]);
    assert.throws(() => headers.set("a b", "c"), TypeError);
    assert.throws(() => headers.set("a", "b\r\nc: d"), TypeError);
  },

  async "a body is read once, unless it is cloned"() {
    const response = new Response(streamOf(encode("a"), encode("b")), { status: 201 });
    const clone = response.clone();
    assert.deepEqual(
      [await response.text(), response.bodyUsed, clone.bodyUsed],
      ["ab", true, false],
    );
    assert.deepEqual([clone.status, await clone.text()], [201, "ab"]);
    await assert.rejects(response.text(), TypeError);
    assert.throws(() => response.clone(), TypeError);
  },

  async "a request made from another takes its body"() {
    const first = new Request(ADDRESS, { method: "post", body: "data", redirect: "manual" });
    const [clone, second] = [first.clone(), new Request(first, { headers: { a: "b" } })];
    assert.deepEqual([first.bodyUsed, second.method, second.redirect], [true, "POST", "manual"]);
    assert.deepEqual([await clone.text(), await second.text()], ["data", "data"]);
    assert.throws(() => new Request(ADDRESS, { body: "data" }), TypeError);
  },

  async "the static makers"() {
    const response = Response.json({ a: [1] }, { status: 202 });
    assert.equal(response.headers.get("content-type"), "application/json");
    assert.deepEqual([response.status, await response.json()], [202, { a: [1] }]);
    assert.equal(Response.redirect(ADDRESS, 307).headers.get("location"), ADDRESS);
    assert.deepEqual([Response.error().type, Response.error().status], ["error", 0]);
    assert.throws(() => new Response("", { status: 99 }), RangeError);
  },

  async "forms come back as they went"() {
    const [form, bytes] = [new FormData(), Uint8Array.from({ length: 256 }, (_, index) => index)];
    form.append('a "name"', "é");
    form.append("file", new File([bytes], "é.bin", { type: "image/png" }));
    const parsed = await new Response(form).formData();
    const file = /** @type {File} */ (parsed.get("file"));
    assert.deepEqual([parsed.get('a "name"'), file.name, file.type], ["é", "é.bin", "image/png"]);
    assert.deepEqual(await file.bytes(), bytes);
    assert.equal((await new Response(new URLSearchParams("a=b+c")).formData()).get("a"), "b c");
  },
};
