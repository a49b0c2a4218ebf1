import assert from "node:assert/strict";
import {
  Channel,
  encodeMessage,
  OPERATIONS,
  PROTOCOL_VERSION,
} from "../../../tools/gentl/channel.ts";
import { featureName } from "../../../tools/gentl/features/feature.ts";
import { Producer } from "../../../tools/gentl/producer.ts";
import { read } from "../../support/tree.ts";

Deno.test("the C library and the channel agree on the operations and the version", () => {
  const header = read("tools/gentl/library/messages.h");
  const inC = Array.from(header.matchAll(/^ {2}OP_(\w+),/gm), ([, name]) => name);
  const plain = (name) => featureName(name).replaceAll("_", "").toLowerCase();
  assert.deepEqual(inC.map(plain), OPERATIONS.map(plain));
  assert.ok(header.includes(`PROTOCOL_VERSION = ${PROTOCOL_VERSION} `));
});

Deno.test("messages arrive whole however the pipe cuts them", async () => {
  const payloads = [0, 3, 10_000, 1].map((length) => Uint8Array.from({ length }, (_, i) => i * 7));
  const sent = payloads.map((payload, id) => ({ operation: "write", id, code: -id, payload }));
  for (const piece of [1, 55, 57, 5000, 100_000]) {
    let rest = Uint8Array.from(sent.flatMap((message) => [...encodeMessage(message)]));
    const channel = new Channel({
      read(into) {
        const count = Math.min(piece, into.length, rest.length);
        into.set(rest.subarray(0, count));
        rest = rest.subarray(count);
        return Promise.resolve(count || null);
      },
    });
    const got = [];
    await channel.serve(({ id, code, payload }) => got.push([id, code + id, payload]));
    assert.deepEqual(got, payloads.map((payload, id) => [id, 0, payload]));
  }
});

Deno.test("a library of another version is told what to do", async () => {
  const hello = { operation: "hello", code: 0, payload: new TextEncoder().encode("old.cti") };
  await assert.rejects(new Producer({}).handle(hello), /old\.cti .*Run "gigerx gentl" again/);
});
