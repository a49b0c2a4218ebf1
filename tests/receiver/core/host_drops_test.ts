import assert from "node:assert/strict";
import { describeFailure } from "../../../receiver/stream/failure.ts";
import { forEachDriver, makeFrame, Script, withStatus } from "../../support/script.ts";

const CONFIG = { payloadSize: 4000, bufferHoldsFrames: true };

/** Feeds a frame of 42 packets, without those from `first` to `last`. */
function feed(script, block, [first, last] = [1, 0], { byHost = false } = {}) {
  const { packets } = makeFrame(block, { height: 40 });
  if (byHost) script.hostDrops += last - first + 1;
  script.feed(packets.toSpliced(first, last - first + 1));
  return packets;
}

const overflows = (script) => script.wait(5000).frames.map(({ overflow }) => overflow);

forEachDriver("a stall of the host is named for every frame that it cost", (driver) => {
  const script = new Script({ driver }, CONFIG);
  feed(script, 1);
  feed(script, 2, [10, 41], { byHost: true });
  script.hostDrops += 50 * 42;
  feed(script, 53, [0, 19], { byHost: true });
  feed(script, 54);
  assert.deepEqual(overflows(script), [undefined, ...Array(52).fill("host"), undefined]);
});

Deno.test("the message names the host, and not the camera that had forgotten the packets", () => {
  const script = new Script({}, CONFIG);
  const packets = feed(script, 1, [10, 19], { byHost: true });
  script.waitForRequest();
  script.feed(packets.slice(10, 20).map((bytes) => withStatus(bytes.subarray(0, 8), 0x800C)));
  const [frame] = script.wait(5000).frames;
  assert.equal(frame.resend, "unavailable");
  assert.match(
    describeFailure(frame, frame.reason),
    /^Packets were lost \(10-19\)\. This host's socket buffer overflowed .* ReceiveThreadPriority/,
  );
});

Deno.test("loss on the link is not blamed on drops that another frame accounts for", () => {
  const script = new Script({ enableResend: false }, CONFIG);
  feed(script, 1, [10, 19], { byHost: true });
  feed(script, 2, [10, 12]);
  script.hostDrops++;
  feed(script, 3, [10, 19]);
  assert.deepEqual(script.wait(5000).outcomes, Array(3).fill("packets-lost"));
  assert.deepEqual(overflows(script).slice(1), [undefined, undefined]);
});

Deno.test("drops that resends mended, or that are long past, explain no later loss", () => {
  const script = new Script({}, CONFIG);
  const packets = feed(script, 1, [10, 19], { byHost: true });
  script.waitForRequest().feed(packets.slice(10, 20));
  feed(script, 2, [5, 6]);
  script.wait(5000).hostDrops += 500;
  feed(script, 3, [5, 6], { byHost: true });
  script.wait(5000);
  feed(script, 4, [5, 6]);
  assert.deepEqual(overflows(script), [undefined, undefined, "host", undefined]);
});

Deno.test("a full socket buffer that takes only small packets is no blocked path", () => {
  const script = new Script({ enableResend: false }, CONFIG);
  feed(script, 1);
  for (const block of [2, 3, 4]) feed(script, block, [1, 40], { byHost: true });
  assert.deepEqual(overflows(script), [undefined, "host", "host", "host"]);
  assert.deepEqual(script.outcomes, ["ok", ...Array(3).fill("packets-lost")]);
});
