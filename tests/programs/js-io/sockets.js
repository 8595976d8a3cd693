// `node:net`, `node:tls`, `node:dgram` and `node:dns` against real servers.

import assert from "node:assert/strict";
import dgram from "node:dgram";
import dns from "node:dns/promises";
import { once } from "node:events";
import net from "node:net";
import { buffer, text } from "node:stream/consumers";
import tls from "node:tls";

import { split } from "./support.js";

/** @type {(socket: net.Socket, message: string) => Promise<string>} */
async function exchange(socket, message) {
  socket.write(message);
  const [reply] = await once(socket, "data");
  socket.destroy();
  return String(reply);
}

/** @type {import("./app.js").Suite} */
export const sockets = {
  async "a connection's events come in order"({ echo }) {
    const { host, port } = split(echo);
    const [socket, events] = [net.connect(port, host), [""]];
    for (const name of ["connect", "data", "end", "close"]) {
      socket.on(name, (value = "") => events.push(`${name} ${value}`.trim()));
    }
    socket.end("hello");
    await once(socket, "connect");
    assert.deepEqual([socket.remoteAddress, socket.remotePort], [host, port]);
    await once(socket, "close");
    assert.deepEqual(events.slice(1), ["connect", "data hello", "end", "close false"]);
  },

  async "more than the buffers hold"({ echo }) {
    const data = Buffer.alloc(8_000_000);
    data.write("end", data.length - 3);
    const reply = await buffer(net.connect(split(echo)).end(data));
    assert.deepEqual([reply.length, String(reply.subarray(-3))], [data.length, "end"]);
  },

  async "TLS, from the start and on an open socket"({ tls: address }) {
    const secure = tls.connect(split(address));
    await once(secure, "secureConnect");
    assert.deepEqual([secure.authorized, await exchange(secure, "secret")], [true, "secret"]);

    assert.equal(await text(tls.connect(split(address)).end("to the end")), "to the end");

    const socket = net.connect(split(address));
    await once(socket, "connect");
    assert.equal(await exchange(tls.connect({ socket, servername: "localhost" }), "late"), "late");
  },

  async "failures are events"({ closed, tls: address }) {
    await assert.rejects(once(net.connect(split(closed)), "connect"), { code: "ECONNREFUSED" });
    const misnamed = tls.connect({ ...split(address), servername: "other.test" });
    await assert.rejects(once(misnamed, "secureConnect"), /certificate/i);
    assert.throws(() => net.connect(70_000), { code: "ERR_SOCKET_BAD_PORT" });
  },

  async "a server, with more clients than it takes at once"() {
    const server = net.createServer((client) => client.pipe(client)).listen(0, "127.0.0.1");
    await once(server, "listening");
    const { port } = /** @type {net.AddressInfo} */ (server.address());
    server.maxConnections = 4;
    const names = Array.from({ length: 12 }, (_, index) => `client ${index}`);
    const replies = names.map((name) => text(net.connect(port, "127.0.0.1").end(name)));
    assert.deepEqual(await Promise.all(replies), names);
    await new Promise((done) => server.close(done));
  },

  async datagrams({ udp }) {
    const [socket, { host, port }] = [dgram.createSocket("udp4"), split(udp)];
    socket.send("ping", port, host);
    const [message, sender] = await once(socket, "message");
    assert.deepEqual([String(message), sender.address, sender.port], ["ping", host, port]);
    await once(socket.close(), "close");
  },

  async "names and addresses"({ echo }) {
    assert.deepEqual(await dns.lookup("localhost", 4), { address: "127.0.0.1", family: 4 });
    assert.equal(await exchange(net.connect(split(echo).port, "localhost"), "named"), "named");
    assert.deepEqual(["1.2.3.4", "::1", "1.2.3", "1.2.3.256", "a"].map(net.isIP), [4, 6, 0, 0, 0]);
  },

  async "closed sockets use up nothing"({ echo, closed }) {
    for (let round = 0; round < 100; round++) {
      await exchange(net.connect(split(echo)), "again");
      await once(net.connect(split(closed)), "error");
    }
  },
};
