// How much memory a stream takes, and what to say when it gets too little.

import { GigeError } from "../../transport/common/errors.ts";
import { framesKept } from "./frame_queue.ts";
import type { StreamSettings } from "../settings/parameters.ts";

const MiB = 1 << 20;
const MAX_FRAME_BYTES = 1024 * MiB;
const MAX_POOL_BYTES = 16 * 1024 * MiB;
/** With its packet count, a frame's bookkeeping grows. */
const MAX_FRAME_PACKETS = 1_000_000;
const SMALLEST_PACKET = 72;
/** Less than this overflows at gigabit rate when the receiver is kept waiting for 10 ms. */
const ADEQUATE_QUEUE = 2 * MiB;

export function checkShape(payloadSize: number, packetSize: number): void {
  if (!(payloadSize > 0 && payloadSize <= MAX_FRAME_BYTES)) {
    throw new GigeError(
      "unsupported",
      `The camera's PayloadSize is ${payloadSize}, and gigerx takes 1 byte to 1 GiB. ` +
        "Check Width, Height and PixelFormat.",
    );
  }
  if (packetSize < SMALLEST_PACKET || payloadSize / (packetSize - 48) > MAX_FRAME_PACKETS) {
    throw new GigeError(
      "unsupported",
      `The camera's packet size of ${packetSize} is too small for this frame. Set it to 1500.`,
    );
  }
}

export function poolSize(settings: StreamSettings, payloadSize: number): number {
  const kept = framesKept(settings);
  // One buffer fills while the kept ones wait and the consumer holds another.
  const least = kept < Infinity ? kept + 2 : 1;
  const usual = Math.max(10, least, Math.min(512, Math.floor(16 * MiB / payloadSize)));
  const count = settings.maxNumBuffer ?? usual;
  if (count * payloadSize > MAX_POOL_BYTES) {
    throw new GigeError(
      "bad-parameter",
      `${count} buffers of ${payloadSize} bytes are over the limit of 16 GiB. Lower MaxNumBuffer.`,
    );
  }
  if (count >= least - 1) return count;
  throw new GigeError(
    "bad-parameter",
    `${settings.grabStrategy} needs a buffer to fill besides the ${kept} that wait. ` +
      `Raise MaxNumBuffer to ${least}.`,
  );
}

export function wantedQueueBytes(settings: StreamSettings, payloadSize: number): number {
  const automatic = Math.min(256 * MiB, Math.max(16 * MiB, 2 * payloadSize));
  return settings.socketBufferSize === undefined ? automatic : settings.socketBufferSize * 1024;
}

/** Undefined if the queue that the kernel granted will do. */
export function queueWarning(
  settings: StreamSettings,
  wanted: number,
  granted: number | undefined,
): string | undefined {
  const asked = settings.socketBufferSize !== undefined;
  if (granted === undefined) {
    return asked
      ? "The portable back end cannot set SocketBufferSize; the system's applies."
      : undefined;
  }
  if (granted >= (asked ? wanted : ADEQUATE_QUEUE)) return undefined;
  return `The kernel granted a socket buffer of ${Math.floor(granted / 1024)} KB, not ` +
    `${Math.floor(wanted / 1024)} KB. Run: sudo sysctl -w net.core.rmem_max=${wanted}`;
}
