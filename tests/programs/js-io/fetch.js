// `fetch` against real servers.

import assert from "node:assert/strict";
import { Readable } from "node:stream";

import { encode, failsWith, streamOf } from "./support.js";

/** @type {(server: string, init?: any, path?: string) => Promise<any>} */
const echo = async (server, init, path = "/echo") =>
  (await fetch(`http://${server}${path}`, init)).json();

/** @type {(to: string, code?: number) => string} */
const redirect = (to, code = 302) => `/redirect?code=${code}&to=${encodeURIComponent(to)}`;

/** @type {import("./app.js").Suite} */
export const fetching = {
  async "a GET, over HTTP and HTTPS"({ http, https }) {
    for (const url of [`http://${http}/`, `https://${https}/`]) {
      const response = await fetch(`${url}#part`);
      assert.deepEqual([response.ok, response.status, response.url], [true, 200, url]);
      assert.equal(response.headers.get("Content-Length"), "6");
      assert.equal(await response.text(), "origin");
      assert.throws(() => response.headers.set("a", "b"), TypeError);
    }
  },

  async "a status is no failure, and some have no body"({ http }) {
    assert.equal((await fetch(`http://${http}/status?code=503`)).ok, false);
    assert.equal((await fetch(`http://${http}/status?code=204`)).body, null);
    assert.equal((await fetch(`http://${http}/`, { method: "HEAD" })).body, null);
  },

  async "headers go both ways"({ http }) {
    const headers = { "X-Name": "Zoë", connection: "close", host: "elsewhere" };
    const seen = await echo(http, { headers }, "/echo?q=a b");
    assert.deepEqual([seen.headers["x-name"], seen.headers.host], ["Zoë", http]);
    assert.equal(seen.path, "/echo?q=a%20b");
    assert.deepEqual((await fetch(`http://${http}/cookies`)).headers.getSetCookie(), [
      "a=1",
      "b=2",
    ]);
  },

  async "every kind of body"({ http }) {
    for (const [body, type, length, text] of [
      ["héllo", "text/plain;charset=UTF-8", "6", "héllo"],
      ["", "text/plain;charset=UTF-8", "0", ""],
      [undefined, undefined, "0", ""],
      [encode("abcd").subarray(1, 3), undefined, "2", "bc"],
      [encode("abc").buffer, undefined, "3", "abc"],
      [new Blob(["<a/>"], { type: "text/xml" }), "text/xml", "4", "<a/>"],
      [
        new URLSearchParams({ a: "b c" }),
        "application/x-www-form-urlencoded;charset=UTF-8",
        "5",
        "a=b+c",
      ],
      [streamOf(encode("one"), encode("two")), undefined, undefined, "onetwo"],
      [Readable.from(["three", "four"]), undefined, undefined, "threefour"],
    ]) {
      const { headers, ...seen } = await echo(http, { method: "PUT", body, duplex: "half" });
      assert.deepEqual(
        [headers["content-type"], headers["content-length"], seen.body],
        [type, length, text],
      );
    }
  },

  async "a form with a file"({ http }) {
    const body = new FormData();
    body.append("name", "Zoë");
    body.append("file", new Blob(["a,b"], { type: "text/csv" }), "table.csv");
    const { headers, body: sent } = await echo(http, { method: "POST", body });
    assert.match(
      sent,
      /name="file"; filename="table.csv"\r\nContent-Type: text\/csv\r\n\r\na,b\r\n--/,
    );
    assert.equal((await new Response(sent, { headers }).formData()).get("name"), "Zoë");
  },

  async "large bodies arrive whole"({ http }) {
    const body = "0123456789".repeat(300_000);
    assert.ok((await echo(http, { method: "POST", body })).body === body);
    const bytes = await (await fetch(`http://${http}/bytes?n=3000000`)).bytes();
    assert.equal(bytes.length, 3_000_000);
    for (let index = 0; index < bytes.length; index += 9973)
      assert.equal(bytes[index], index % 251);
  },

  async "a response is streamed"({ http }) {
    const { body } = await fetch(`http://${http}/chunks?n=3`);
    let text = "";
    for await (const part of body?.pipeThrough(new TextDecoderStream()) ?? []) text += part;
    assert.equal(text, "chunk 0\nchunk 1\nchunk 2\n");

    const reader = (await fetch(`http://${http}/stall`)).body?.getReader();
    assert.deepEqual((await reader?.read())?.value, encode("begun\n"));
    await reader?.cancel();
  },

  async "an abort, before, while waiting and while reading"({ http }) {
    await assert.rejects(fetch(`http://${http}/`, { signal: AbortSignal.abort() }), {
      name: "AbortError",
    });

    const [early, late, reason] = [
      new AbortController(),
      new AbortController(),
      new Error("enough"),
    ];
    const slow = fetch(`http://${http}/slow?ms=3000`, early);
    await fetch(`http://${http}/`);
    early.abort(reason);
    await assert.rejects(slow, (error) => error === reason);

    const text = (await fetch(`http://${http}/stall`, { signal: late.signal })).text();
    late.abort();
    await assert.rejects(text, { name: "AbortError" });
  },

  async "redirects change the method as the standard says"({ http }) {
    const init = { method: "POST", body: "data" };
    for (const [code, method, body] of /** @type {const} */ ([
      [301, "GET", ""],
      [303, "GET", ""],
      [307, "POST", "data"],
      [308, "POST", "data"],
    ])) {
      const seen = await echo(http, init, redirect("/echo", code));
      assert.deepEqual(
        [seen.method, seen.body, "content-type" in seen.headers],
        [method, body, body !== ""],
      );
    }
    const response = await fetch(`http://${http}${redirect("/")}`);
    assert.deepEqual([response.redirected, response.url], [true, `http://${http}/`]);
  },

  async "credentials do not follow a redirect to another origin"({ http, https }) {
    const init = { headers: { authorization: "Bearer secret", cookie: "a=1", "x-kept": "yes" } };
    assert.equal(
      (await echo(http, init, redirect("/echo"))).headers.authorization,
      "Bearer secret",
    );
    const { headers } = await echo(http, init, redirect(`https://${https}/echo`));
    assert.deepEqual(
      [headers.authorization, headers.cookie, headers["x-kept"]],
      [undefined, undefined, "yes"],
    );
  },

  async "redirects that are not followed"({ http }) {
    const url = `http://${http}${redirect("/")}`;
    const manual = await fetch(url, { redirect: "manual" });
    assert.deepEqual([manual.status, manual.headers.get("location")], [302, "/"]);
    await failsWith(fetch(url, { redirect: "error" }), undefined, /redirect/);
    await failsWith(fetch(`http://${http}${redirect("#again")}`), undefined, /redirect/);
    await failsWith(fetch(`http://${http}${redirect("file:///data")}`), undefined, /scheme|file:/);
  },

  async "compressed responses"({ http }) {
    assert.equal(await (await fetch(`http://${http}/gzip`)).text(), "squeezed");
    assert.equal(await (await fetch(`http://${http}/deflate`)).text(), "squeezed");
  },

  async "data: URLs"() {
    const response = await fetch("data:application/json;base64,eyJhIjoxfQ==");
    assert.deepEqual(
      [response.headers.get("content-type"), await response.json()],
      ["application/json", { a: 1 }],
    );
    assert.equal(await (await fetch("data:,caf%C3%A9")).text(), "café");
  },

  async "failures have a cause"({ http, closed }) {
    await failsWith(fetch(`http://${closed}/`), "ECONNREFUSED");
    await failsWith(fetch(`http://${closed}/`, { method: "POST", body: "data" }), "ECONNREFUSED");
    await assert.rejects(async () => (await fetch(`http://${http}/cut`)).text(), TypeError);
    await assert.rejects(fetch(`https://${http}/`), TypeError);
    await assert.rejects(fetch("/relative"), TypeError);
    const body = new ReadableStream({ pull: (controller) => controller.error(new Error("dry")) });
    await failsWith(echo(http, { method: "POST", body, duplex: "half" }), undefined, /dry/);
  },

  async "unread and failed requests use up nothing"({ http, closed }) {
    for (let round = 0; round < 300; round++) {
      await fetch(`http://${http}/bytes?n=${round % 3 ? 10 : 200_000}`);
      await fetch(`http://${closed}/`, { method: "POST", body: "data" }).catch(() => {});
    }
  },

  async "many requests at once, all read only afterwards"({ http }) {
    const requests = Array.from({ length: 150 }, () => fetch(`http://${http}/bytes?n=150000`));
    for (const response of await Promise.all(requests)) {
      assert.equal((await response.arrayBuffer()).byteLength, 150_000);
    }
  },
};
