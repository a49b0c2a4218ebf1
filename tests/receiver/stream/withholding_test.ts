import assert from "node:assert/strict";
import {
  createWithholdingTally,
  Withheld,
} from "../../../receiver/stream/shared/withholding_tally.ts";
import { Withholder } from "../../../receiver/stream/worker/withholding.ts";
import { encodeResend } from "../../../transport/protocol/gvcp.ts";

const DATA = Array.from({ length: 16 }, (_, i) => i);

/** Frames of one data packet with 14 bytes and 2 of padding. That of block 2 is withheld. */
function afterWithholding() {
  const tally = createWithholdingTally();
  const withholder = new Withholder(tally, 14);
  const hides = (block, id, body, status = 0) => {
    const packet = Uint8Array.of(status >> 8, status, 0, block, [1, 3, 2][id], 0, 0, id, ...body);
    return withholder.hides(packet, 0, packet.length);
  };
  assert.deepEqual([0, 1, 2].map((id) => hides(1, id, DATA)), [false, false, false]);
  tally[Withheld.switchedOn] = 1;
  assert.deepEqual([0, 1, 2].map((id) => hides(2, id, DATA)), [false, true, false]);
  return {
    state: () =>
      ["notAsked", "unanswered", "refused", "exact", "different"]
        .filter((name) => tally[Withheld[name]]).join(),
    answer: (body, status) => hides(2, 1, body, status),
    ask() {
      const command = new Uint8Array(20);
      encodeResend(command, 1, { extended: false, blockHigh: 0, blockLow: 2, first: 1, last: 1 });
      withholder.noteSent(command);
    },
  };
}

Deno.test("a copy that nobody asked for is no proof of a resend", () => {
  const { state, answer } = afterWithholding();
  assert.deepEqual([answer(DATA), state()], [true, "notAsked"]);
});

Deno.test("every copy is compared, up to the padding", () => {
  for (
    const [answers, expected] of [
      [[], "unanswered"],
      [[[[], 0x800C]], "refused"],
      [[[[], 0x8010], [DATA, 0x0100]], "exact"],
      [[[DATA.with(15, 99)]], "exact"],
      [[[DATA.with(13, 99)]], "different"],
      [[[DATA.slice(0, 13)]], "different"],
      [[[DATA], [DATA.with(0, 99)], [DATA]], "different"],
    ]
  ) {
    const { state, answer, ask } = afterWithholding();
    ask();
    for (const [body, status] of answers) assert.equal(answer(body, status), false);
    assert.equal(state(), expected);
  }
});
