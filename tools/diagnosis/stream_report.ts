import { announcedBytes } from "../../receiver/core/frame_size.ts";
import { formatEndpoint } from "../../transport/protocol/address.ts";
import { imageBytes, payloadTypeName } from "../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";
import { Register } from "../../transport/protocol/registers.ts";
import type { Device } from "./device.ts";
import { Histogram, rounded } from "./histogram.ts";
import type { StreamReport } from "./report.ts";
import type { StreamProfile } from "./stream_profile.ts";
import type { StreamTracker } from "./stream_tracker.ts";

function ratio(part: number, whole: number): number | null {
  return whole > 0 ? rounded(part / whole) : null;
}

/** Frames per second, leaving out pauses such as those between acquisitions. */
function frameRate({ periods }: StreamProfile): number | null {
  const { count, sum } = periods.between(0, 4 * periods.quantile(0.75));
  return ratio(1000 * count, sum);
}

export function reportStream(stream: StreamTracker, device: Device | undefined): StreamReport {
  const { tally, shape } = stream;
  const { leader } = shape;
  const image = leader && imageBytes(leader) > 0 ? leader : leader?.parts[0];
  const configuredSize = (device?.registers.get(Register.packetSize) ?? 0) & 0xFFFF;
  const { complete, incomplete, partial } = tally.frames;
  const total = complete + incomplete;
  const rate = frameRate(shape);
  const durationMs = stream.lastMs - stream.firstMs;
  // The last frame's period reaches past its last packet.
  const spanMs = Math.max(durationMs, rate ? (total + tally.skipped.count) * 1000 / rate : 0);
  // A padded last packet makes a plain image look longer than it is.
  const announced = leader ? announcedBytes(leader) : 0;
  const padded = leader?.payloadType === 1 && shape.frameBytes > announced;
  const spacingMs = shape.spacings.quantile(0.5);
  return {
    source: formatEndpoint(stream.source),
    destination: formatEndpoint(stream.destination),
    camera: device?.report() ?? null,
    payloadType: leader ? payloadTypeName(leader.payloadType) : null,
    width: image?.width || null,
    height: image?.height || null,
    pixelFormat: image?.pixelFormat ? pixelFormatName(image.pixelFormat) : null,
    payloadBytes: (padded ? announced : shape.frameBytes) || announced || null,
    packetSize: shape.sawFullPacket ? shape.largestPacket : configuredSize || null,
    packetsPerFrame: shape.lastId > 0 ? shape.lastId + 1 : null,
    idMode: shape.extended ? "extended" : "standard",
    startMs: Math.round(stream.firstMs * 1000) / 1000,
    durationMs: Math.round(durationMs * 1000) / 1000,
    frameRate: rate,
    megabitsPerSecond: rate ? ratio(tally.wireBytes / 125, spanMs) : null,
    packetSpacingMs: spacingMs > 0 ? rounded(spacingMs) : null,
    frames: {
      total,
      complete,
      incomplete,
      partial,
      skipped: tally.skipped.count,
      restarts: tally.restarts,
    },
    packets: {
      expected: tally.expected,
      missing: tally.missing,
      recovered: tally.missing - tally.lost,
      lost: tally.lost,
      reordered: tally.reordered.count,
      duplicates: tally.duplicates,
      errors: tally.errors.count,
      ignored: tally.ignored,
    },
    resendRequests: tally.requests,
    loss: {
      rate: ratio(tally.dropped.count, tally.expected),
      bursts: new Histogram().merge(tally.askedRuns).merge(tally.unaskedRuns).distribution(),
      leaderRate: ratio(tally.droppedLeaders, total),
      tailRate: ratio(tally.droppedTails, total),
      byPosition: tally.byPosition,
    },
    reordering: {
      rate: ratio(tally.reordered.count, tally.expected),
      delayMs: tally.reorderDelays.distribution(),
    },
    resend: {
      packetsRequested: tally.requestedPackets.count,
      packetsAlreadyCaptured: tally.held.count,
      answerDelayMs: tally.answerDelays.distribution(),
      recoveryDelayMs: tally.recoveryDelays.distribution(),
      unansweredShare: ratio(tally.unanswered.count, tally.judgedRequests),
      unavailableShare: ratio(tally.unavailable.count, tally.judgedRequests),
    },
  };
}
