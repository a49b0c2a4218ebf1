import assert from "node:assert/strict";
import { RESEND_DEFAULTS } from "../../../../resend/parameters.ts";
import {
  createExchange,
  FrameConsumer,
  Word,
} from "../../../../receiver/stream/shared/frame_exchange.ts";
import {
  REHEARSAL_SIZES,
  RehearsalSocket,
} from "../../../../receiver/stream/worker/rehearsal_socket.ts";
import { StreamLoop } from "../../../../receiver/stream/worker/stream_loop.ts";

Deno.test("the warm-up's camera has the loop request packets and finish whole frames", async () => {
  const camera = { ip: 0xC000_020A, port: 3956 };
  const exchange = createExchange(8, REHEARSAL_SIZES.payloadSize);
  const consumer = new FrameConsumer(exchange);
  const reasons = [];
  const socket = new RehearsalSocket(camera, (framesSent) => {
    for (let offer; (offer = consumer.nextOffer()); consumer.decline(offer)) {
      reasons.push(offer.report.reason);
    }
    if (framesSent === 8) Atomics.store(exchange.words, Word.stop, 1);
  });
  // This driver requests a hole by the count of later packets, so the real clock plays no part.
  const resend = { ...RESEND_DEFAULTS, driver: "performance", frameRetention: 10_000 };
  const config = { ...REHEARSAL_SIZES, camera, resend, queueBytes: 1e5, keep: Infinity };
  await new StreamLoop({ ...config, idleMs: new Float64Array(1) }, socket, exchange).run();
  const { packetsRecovered, packetsMalformed, packetsForeign } = consumer.counters;
  assert.deepEqual(reasons.slice(0, 2), [undefined, undefined]);
  assert.ok(packetsRecovered > 10);
  assert.deepEqual([packetsMalformed, packetsForeign], [0, 0]);
});
