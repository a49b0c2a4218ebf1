// How much memory a stream takes, and what to say when it gets too little.

import { GigeError } from "../../transport/common/errors.ts";
import { hostAdvice } from "../../transport/common/system_advice.ts";
import { framesKept } from "./frame_queue.ts";
import type { StreamSettings } from "../settings/parameters.ts";

const MiB = 1 << 20;
const MAX_FRAME_BYTES = 1024 * MiB;
const MAX_POOL_BYTES = 16 * 1024 * MiB;
/** The receiver keeps some state for every packet of a frame, so their number is limited too. */
const MAX_FRAME_PACKETS = 1_000_000;
const SMALLEST_PACKET = 72;
/** A smaller socket buffer overflows at gigabit rate if the receive thread is held up for 10 ms. */
const ADEQUATE_QUEUE = 2 * MiB;

/** Throws if gigerx cannot receive frames of this size in packets of this size. */
export function checkSizes(payloadSize: number, packetSize: number): void {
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

/** How many buffers the pool has. */
export function poolSize(
  settings: StreamSettings,
  payloadSize: number,
  warn: (message: string) => void,
): number {
  const kept = framesKept(settings);
  // One buffer is being filled while the kept frames wait and the caller holds another.
  const least = kept < Infinity ? kept + 2 : 1;
  const usual = Math.max(10, least, Math.min(512, Math.floor(16 * MiB / payloadSize)));
  const count = settings.maxNumBuffer ?? usual;
  if (count * payloadSize > MAX_POOL_BYTES) {
    throw new GigeError(
      "bad-parameter",
      `${count} buffers of ${payloadSize} bytes are over the limit of 16 GiB. Lower MaxNumBuffer.`,
    );
  }
  if (count >= least) return count;
  if (count === least - 1) {
    warn(
      `MaxNumBuffer was raised to ${least}: ${settings.grabStrategy} needs a buffer to fill and ` +
        `one for the frame that you hold, besides the ${kept} that wait.`,
    );
    return least;
  }
  throw new GigeError(
    "bad-parameter",
    `${settings.grabStrategy} needs a buffer to fill besides the ${kept} that wait. ` +
      `Raise MaxNumBuffer to ${least}.`,
  );
}

/** The size of the socket buffer to ask the kernel for. */
export function wantedQueueBytes(settings: StreamSettings, payloadSize: number): number {
  const automatic = Math.min(256 * MiB, Math.max(16 * MiB, 2 * payloadSize));
  return settings.socketBufferSize === undefined ? automatic : settings.socketBufferSize * 1024;
}

/** Undefined if the socket buffer that the kernel granted is large enough. */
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
    `${Math.floor(wanted / 1024)} KB. ${hostAdvice().raiseSocketBuffer(wanted)}`;
}
