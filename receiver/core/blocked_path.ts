// Recognises a path that drops full-size packets. Leaders, trailers and a frame's short last packet
// still get through, so it looks like heavy loss, but no resend can help.

import type { FrameAssembly } from "./frame_assembly.ts";

/**
 * With a trailer id up to this, a frame is so short that ordinary loss often takes all its data.
 */
const SHORT_FRAME = 4;
/** Once full packets have got through, a frame must be longer than this to show a blocked path. */
const LONG_FRAME = 8;

/** Which data packets a stream has delivered so far. */
export interface DataSeen {
  anyPacket: boolean;
  /** A packet that was not the last of its frame. */
  fullPacket: boolean;
}

/**
 * Whether a frame looks as if only its small packets could get through. The receiver and the
 * diagnosis of captures both go by this rule.
 */
export function hasOnlySmallPackets(
  frame: { trailerId: number; hasFullPacket: boolean; hasLeaderAndTrailer: boolean },
  seen: DataSeen,
): boolean {
  if (frame.trailerId < 2 || frame.hasFullPacket) return false;
  if (frame.trailerId === 2) return !seen.anyPacket;
  return !seen.fullPacket || frame.trailerId > LONG_FRAME && frame.hasLeaderAndTrailer;
}

/** Follows a live stream, to tell a blocked path from one frame's bad luck. */
export class BlockedPath {
  readonly #seen: DataSeen = { anyPacket: false, fullPacket: false };
  #previousHadOnlySmallPackets = false;

  /** Whether no full packet has ever arrived, although this frame should have had several. */
  hasAlwaysBeenBlocked(frame: FrameAssembly): boolean {
    this.#observe(frame);
    return !this.#seen.fullPacket && frame.trailerId > SHORT_FRAME;
  }

  /** Call once for each frame, as it closes. True if a blocked path is why it lacks packets. */
  explainsLoss(frame: FrameAssembly): boolean {
    const always = this.hasAlwaysBeenBlocked(frame);
    const again = this.#previousHadOnlySmallPackets;
    this.#previousHadOnlySmallPackets = !frame.complete && frame.leader !== undefined &&
      hasOnlySmallPackets({
        trailerId: frame.trailerId,
        hasFullPacket: hasFullPacket(frame),
        hasLeaderAndTrailer: true,
      }, this.#seen);
    return this.#previousHadOnlySmallPackets && (always || again);
  }

  #observe(frame: FrameAssembly): void {
    this.#seen.anyPacket ||= frame.dataPackets > 0;
    this.#seen.fullPacket ||= hasFullPacket(frame);
  }
}

function hasFullPacket({ dataPackets, trailerId, received }: FrameAssembly): boolean {
  return dataPackets > 1 || dataPackets === 1 && trailerId > 0 && !received.has(trailerId - 1);
}
