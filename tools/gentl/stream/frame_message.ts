// The message that asks the library to store a frame in one of the consumer's buffers.

import { addressOf } from "../../../transport/sockets/native/c_memory.ts";
import type { OutgoingMessage } from "../channel.ts";
import type { CheckedFrame } from "./checked_frame.ts";
import type { Offer } from "./delivery.ts";
import { frameFacts } from "./frame_facts.ts";

const MAY_OVERWRITE = 1;
const REPLACES_OLDER = 2;

export interface FrameRoute {
  stream: bigint;
  hasTickFrequency: boolean;
  /** Then it copies straight from the pool. Otherwise the data goes through the channel. */
  libraryReadsOurMemory: boolean;
}

/** The frame must stay unreleased until the library has replied. */
export function frameMessage(
  { frame, report }: CheckedFrame,
  offer: Offer,
  route: FrameRoute,
): OutgoingMessage {
  const timestampNs = route.hasTickFrequency ? frame.timestampNs : undefined;
  const { bigEndian } = frame;
  const facts = frameFacts({ ...offer, report, data: frame.data, timestampNs, bigEndian });
  const data = frame.data.subarray(0, offer.isLargerThanBuffer ? 0 : undefined);
  const message = {
    operation: "frame",
    handle: route.stream,
    code: (offer.mayOverwrite ? MAY_OVERWRITE : 0) | (offer.replacesOlder ? REPLACES_OLDER : 0),
    second: BigInt(data.length),
  } as const;
  if (route.libraryReadsOurMemory && data.length > 0) {
    return { ...message, first: addressOf(data), payload: facts };
  }
  const payload = new Uint8Array(facts.length + data.length);
  payload.set(facts);
  payload.set(data, facts.length);
  return { ...message, payload };
}
