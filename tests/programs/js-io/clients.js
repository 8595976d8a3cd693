// Published clients, as they come.

import assert from "node:assert/strict";
import { once } from "node:events";

import axios from "axios";
import { Redis } from "ioredis";
import ky from "ky";

import { split } from "./support.js";

/** @type {import("./app.js").Suite} */
export const clients = {
  async axios({ https, closed }) {
    const api = axios.create({ baseURL: `https://${https}`, timeout: 5000 });
    const { data } = await api.post("/echo", { a: 1 }, { params: { q: "b c" } });
    assert.deepEqual([data.path, data.body], ["/echo?q=b+c", '{"a":1}']);
    assert.equal(data.headers["content-type"], "application/json");
    assert.equal((await api.post("/echo", new URLSearchParams({ a: "1" }))).data.body, "a=1");
    assert.match(
      (await api.postForm("/echo", { a: "1" })).data.headers["content-type"],
      /boundary=/,
    );
    const form = new FormData();
    form.append("a", new Blob(["x"]), "a.txt");
    const { headers, body } = (await api.post("/echo", form)).data;
    assert.equal(headers["content-type"], `multipart/form-data; boundary=${body.match(/\w\S+/)}`);
    assert.equal((await api.get("/gzip")).data, "squeezed");
    await assert.rejects(api.get("/status?code=404"), { status: 404 });
    await assert.rejects(axios.get(`http://${closed}/`), { code: "ERR_NETWORK" });
  },

  async ky({ https }) {
    /** @type {{ method: string, body: string }} */
    const seen = await ky.put(`https://${https}/echo`, { json: { a: 1 } }).json();
    assert.deepEqual([seen.method, seen.body], ["PUT", '{"a":1}']);
    await assert.rejects(ky.get(`https://${https}/status?code=404`), { name: "HTTPError" });
  },

  async ioredis({ redis }) {
    const [client, listener] = [new Redis(split(redis)), new Redis(split(redis))];
    await client.set("colour", "grün");
    assert.equal(await client.get("colour"), "grün");
    const results = await client.multi().del("count").incr("count").incrby("count", 41).exec();
    assert.deepEqual(results?.at(-1), [null, 42]);
    await assert.rejects(client.lpush("colour", "x"), /WRONGTYPE/);

    await listener.subscribe("news");
    const [heard] = await Promise.all([once(listener, "message"), client.publish("news", "hello")]);
    assert.deepEqual(heard, ["news", "hello"]);
    await Promise.all([client.quit(), listener.quit()]);
  },
};
