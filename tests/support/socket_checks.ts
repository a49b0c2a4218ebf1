// What every back end must do, on every system. All traffic stays on loopback. These are plain
// functions of a function that opens a socket, so that they also run under Wine and qemu.

import assert from "node:assert/strict";
import { BATCH } from "../../transport/sockets/packet_socket.ts";

const LOOPBACK = 0x7F00_0001;
const ANY_PORT = { bind: { ip: LOOPBACK, port: 0 }, interfaceIp: LOOPBACK };

async function opened(open, options = ANY_PORT) {
  const socket = await open(options);
  const granted = socket.configure(1500, 1 << 20);
  const endpoint = { ip: LOOPBACK, port: socket.port };
  // Until Deno has seen one datagram leave a new socket, it sends the next ones in any order.
  send(socket, [new Uint8Array(1)], endpoint);
  await receive(socket, 1);
  return Object.assign(socket, { granted, endpoint, [Symbol.dispose]: () => socket.close() });
}

function send(socket, datagrams, to) {
  for (const bytes of datagrams) socket.send(bytes, bytes.length, to);
  socket.flush();
}

/** The next `wanted` datagrams, and the size of the largest batch among them. */
export async function receive(socket, wanted) {
  const datagrams = [];
  let largestBatch = 0;
  for (const end = performance.now() + 15_000; datagrams.length < wanted;) {
    assert.ok(performance.now() < end, `only ${datagrams.length} of ${wanted} datagrams came`);
    const count = socket.receive();
    const { offsets, lengths, sourceIps, sourcePorts } = socket.batch;
    for (let i = 0; i < count; i++) {
      const bytes = socket.memory.bytes.slice(offsets[i], offsets[i] + lengths[i]);
      datagrams.push({ bytes, length: lengths[i], ip: sourceIps[i], port: sourcePorts[i] });
    }
    largestBatch = Math.max(largestBatch, count);
    if (count === 0) await socket.wait(100);
  }
  return { datagrams, largestBatch };
}

const filled = (length, seed) => Uint8Array.from({ length }, (_, i) => i * 7 + seed);

export const SOCKET_CHECKS = {
  async "datagrams arrive whole, in order, with their source"(open) {
    using sender = await opened(open);
    using receiver = await opened(open);
    const sent = [1, 8, 576, 1472, 1500].map(filled);
    send(sender, sent, receiver.endpoint);
    const { datagrams } = await receive(receiver, sent.length);
    assert.deepEqual(datagrams.map(({ bytes }) => bytes), sent);
    for (const { ip, port } of datagrams) assert.deepEqual({ ip, port }, sender.endpoint);
  },

  async "an overlong datagram shows as too long, keeps its start, and spoils no other"(open) {
    using sender = await opened(open);
    using receiver = await opened(open);
    const sent = [100, 1501, 200, 60_000, 1500].map(filled);
    send(sender, sent, receiver.endpoint);
    const { datagrams } = await receive(receiver, sent.length);
    for (const i of [1, 3]) {
      assert.ok(datagrams[i].length > 1500);
      assert.deepEqual(datagrams[i].bytes.subarray(0, 1500), sent[i].subarray(0, 1500));
    }
    for (const i of [0, 2, 4]) assert.deepEqual(datagrams[i].bytes, sent[i]);
  },

  async "sending to a closed port leaves the socket working"(open) {
    using sender = await opened(open);
    using receiver = await opened(open);
    const gone = await opened(open);
    gone.close();
    send(receiver, [filled(8, 0), filled(8, 1)], gone.endpoint);
    send(sender, [filled(10, 2)], receiver.endpoint);
    assert.deepEqual((await receive(receiver, 1)).datagrams[0].bytes, filled(10, 2));
  },

  async "a port in use and a foreign address are told apart"(open) {
    using first = await opened(open);
    const openAt = async (bind) => await open({ ...ANY_PORT, bind });
    await assert.rejects(openAt(first.endpoint), /the port is in use/);
    // 192.0.2.1 is reserved for documentation. Binding sends nothing.
    await assert.rejects(openAt({ ip: 0xC000_0201, port: 0 }), /no such address/);
  },

  async "closing twice is harmless, and frees the port"(open) {
    const first = await opened(open);
    first.close();
    first.close();
    if (first.backend === "portable") return;
    using second = await opened(open, { ...ANY_PORT, bind: first.endpoint });
    assert.equal(second.port, first.port);
  },
};

/** What the back ends with FFI must do as well. */
export const FAST_SOCKET_CHECKS = {
  async "the buffer is sized and read back"(open) {
    using socket = await opened(open);
    assert.ok(socket.granted >= 200_000, String(socket.granted));
    if (socket.backend === "socket") assert.equal(socket.configure(1500, 100_000), 100_000);
  },

  async "a burst waits in the buffer, and is drained in full batches"(open) {
    using sender = await opened(open);
    using receiver = await opened(open);
    const sent = Array.from({ length: 150 }, (_, i) => filled(1400, i));
    send(sender, sent, receiver.endpoint);
    const { datagrams, largestBatch } = await receive(receiver, sent.length);
    assert.deepEqual(datagrams.map(({ bytes }) => bytes), sent);
    assert.equal(largestBatch, BATCH);
    assert.equal(receiver.drops(), 0);
  },

  async "a wait ends on a datagram, and a nap does not"(open) {
    using sender = await opened(open);
    using receiver = await opened(open);
    send(sender, [filled(8, 0)], receiver.endpoint);
    const start = performance.now();
    receiver.nap(20);
    assert.ok(performance.now() - start >= 19);
    receiver.wait(50_000);
    assert.ok(performance.now() - start < 40_000);
    assert.equal(receiver.receive(), 1);
  },

  async "waits are finer than the 15.6 ms tick of Windows"(open) {
    using socket = await opened(open);
    // Ends the previous batch, and uses up the wake-up that its datagram caused.
    socket.receive();
    socket.wait(1);
    for (const method of ["wait", "nap"]) {
      // A busy machine lengthens any one wait, but not the shortest of many.
      let shortest = Infinity;
      for (let tries = 0; tries < 500 && shortest > 3; tries++) {
        const start = performance.now();
        socket[method](0.5);
        shortest = Math.min(shortest, performance.now() - start);
      }
      assert.ok(shortest >= 0.4 && shortest <= 3, `${method} took ${shortest} ms`);
    }
    for (const ms of [0, -1, NaN, -Infinity]) socket.wait(ms);
  },
};
