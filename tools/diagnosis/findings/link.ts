// Faults of the path between camera and host.

import { formatIp } from "../../../transport/protocol/address.ts";
import { headerBytes, IP_UDP_BYTES } from "../../../transport/protocol/gvsp.ts";
import { describeStatus } from "../../../transport/protocol/status.ts";
import { count, many } from "../../output/terminal.ts";
import { Histogram } from "../histogram.ts";
import { duration, percent, short } from "../wording.ts";
import { captureDropped } from "./host.ts";
import { type Draft, outcome, Rank, type Subject } from "./subject.ts";

const DATA_OVERRUN = 0x800D;

/** The packet size in use, or as worked out from a frame's size and its trailer's id. */
function packetSizeText({ report }: Subject): string {
  const { packetSize, payloadBytes, packetsPerFrame, idMode } = report;
  if (packetSize) return `${packetSize} bytes`;
  if (!payloadBytes || !packetsPerFrame || packetsPerFrame < 3) return "a size that is not shown";
  const headers = IP_UDP_BYTES + headerBytes(idMode === "extended");
  return `at least ${Math.ceil(payloadBytes / (packetsPerFrame - 2)) + headers} bytes`;
}

export function mtuMismatch(subject: Subject): Draft | undefined {
  const { tally, report, fragmenting, stream } = subject;
  const hollow = tally.hollowFrames.count;
  const blocked = hollow > 0 && (hollow >= report.frames.total / 2 ||
    hollow >= 3 && tally.hollowPackets >= 0.9 * tally.dropped.count);
  if (!blocked && !fragmenting) return undefined;
  const size = packetSizeText(subject);
  // Fragments are cut to multiples of 8 bytes, so 1500 shows as 1500 but 9000 as 8996.
  const safe = fragmenting?.largestFragment ??
    ((report.packetSize ?? Infinity) > 1500 ? 1500 : 1400);
  const evidence = fragmenting
    ? [`${many(fragmenting.datagrams.count, "packet")} came in IP fragments of up to ${safe} bytes`]
    : [`${hollow} of ${many(report.frames.total, "frame")} have no full payload packet`];
  if (fragmenting && blocked) {
    evidence.push("the later fragments are absent; a capture filter on a UDP port hides them too");
  }
  return {
    code: "mtu-mismatch",
    severity: tally.lost > 0 ? "error" : "warning",
    rank: Rank.cause,
    packets: Math.max(tally.hollowPackets, fragmenting?.datagrams.count ?? 0),
    message: `The camera's packets, of ${size}, are too large for the path: ` +
      (fragmenting ? "they arrive in fragments." : "only leaders, trailers and short ones arrive."),
    evidence,
    packetNumbers: (fragmenting?.datagrams ?? tally.hollowFrames).packetNumbers,
    next: `Run \`gigerx set ${formatIp(stream.source.ip)} GevSCPSPacketSize=${safe & ~3}\`, or ` +
      "raise the MTU of the adapter and of every switch on the way.",
  };
}

function placeInFrame({ tally, report }: Subject): string | undefined {
  const runs = tally.askedRuns.count + tally.unaskedRuns.count;
  const atEdges = tally.droppedLeaders + tally.droppedTails;
  if ((report.packetsPerFrame ?? 0) < 20 || runs < 4) return undefined;
  if (atEdges >= 0.7 * runs) {
    return `the loss is at the frames' edges: ${many(tally.droppedLeaders, "leader")} and ` +
      many(tally.droppedTails, "tail");
  }
  const late = tally.byPosition.slice(5).reduce((a, b) => a + b);
  return runs >= 10 && late >= 0.85 * tally.dropped.count
    ? "the loss is late in the frames, as when a buffer fills during each one"
    : undefined;
}

/** Describes the loss that no other finding accounts for. */
export function lossPattern(subject: Subject, explained: number): Draft | undefined {
  const { tally, report, stream } = subject;
  const packets = tally.dropped.count - explained;
  if (packets <= 0 || packets < 0.1 * explained && tally.askedRuns.count < 3) return undefined;
  const runs = new Histogram().merge(tally.askedRuns);
  if (captureDropped(subject) === 0 || runs.count === 0) runs.merge(tally.unaskedRuns);
  const rate = packets / tally.expected;
  // The shortest run that independent loss at this rate would hardly ever make.
  const unlikely = Math.max(3, 1 + Math.ceil(Math.log(0.01) / Math.log(Math.min(rate, 0.6))));
  const bursty = runs.between(unlikely, Infinity).sum > runs.sum / 3;
  const evidence = [
    `${many(runs.count, "run")} of missing packets, ${short(runs.sum / runs.count)} long on ` +
    `average and ${count(runs.distribution()?.max ?? 0)} at most`,
  ];
  const place = placeInFrame(subject);
  if (place) evidence.push(place);
  const spacingMs = report.packetSpacingMs ?? 0.012;
  const ticks = Math.ceil(spacingMs / 1000 * (report.camera?.tickFrequency ?? 125e6));
  const burstMs = runs.quantile(0.9) * spacingMs;
  const hasSlack = spacingMs * (report.packetsPerFrame ?? 0) * (report.frameRate ?? 0) < 450;
  const pacing = hasSlack
    ? `Halve the camera's pace by adding ${ticks} ticks to GevSCPD. If the bursts stay, look`
    : "Look";
  return {
    code: bursty ? "burst-loss" : "random-loss",
    severity: tally.lost > captureDropped(subject) ? "error" : "warning",
    rank: packets >= explained ? Rank.pattern : Rank.minor,
    packets,
    message: `${many(packets, "packet")} (${percent(rate)}) went missing ` +
      (bursty ? "in bursts" : "at random") +
      (explained > 0 ? " as well. " : `; ${outcome(subject)}. `) +
      (bursty
        ? "A buffer that overflows, or interference, does this."
        : "A bad cable, connector or port does this."),
    evidence,
    packetNumbers:
      (captureDropped(subject) > 0 ? tally.requestedPackets : tally.dropped).packetNumbers,
    next: bursty
      ? `${pacing} for outages of about ${duration(burstMs)}: rx_missed and rx_fifo errors in ` +
        "`ethtool -S INTERFACE` mean that the adapter's ring is too small (`ethtool -G INTERFACE " +
        "rx 4096`), CRC errors mean interference."
      : `Swap the cable to ${
        formatIp(stream.source.ip)
      } and watch the CRC errors in \`ethtool -S ` +
        `INTERFACE\`. Until then, keep GevSCBWR at ${Math.min(50, Math.ceil(rate * 200 + 2))} % ` +
        "or more.",
  };
}

export function reordering({ tally, report }: Subject): Draft | undefined {
  const packets = tally.reordered.count;
  if (packets === 0) return undefined;
  const { p50, max } = report.reordering.delayMs ?? { p50: 0, max: 0 };
  const asked = tally.reorderedAndRequested;
  const evidence = [
    `they were ${duration(p50)} late at the median and ${duration(max)} at most`,
    asked > 0 ? `the receiver needlessly asked for ${count(asked)}` : "none was requested",
  ];
  if (tally.requests === 0 && max > 5) {
    evidence.push(
      "if the capture leaves out the host's own packets, these may be unmarked resends",
    );
  }
  const mainly = packets > tally.dropped.count;
  return {
    code: "reordering",
    severity: asked > 0 || mainly && packets > tally.expected / 1000 ? "warning" : "info",
    rank: mainly ? Rank.pattern : Rank.minor,
    packets,
    message: `${many(packets, "packet")} (${percent(packets / tally.expected)}) came out of ` +
      "order, and were not lost. Bonded links and multi-queue adapters do this.",
    evidence,
    packetNumbers: tally.reordered.packetNumbers,
    next: `Let the receiver wait ${duration(Math.ceil(max * 15) / 10 || 0.1)} before its first ` +
      "request (ResendTimeout, with ResendRequestThreshold raised), or use the adaptive driver.",
  };
}

export function framesSkipped({ tally, report, stream }: Subject): Draft | undefined {
  const skipped = tally.skipped.count;
  if (skipped === 0) return undefined;
  const { frameRate, frames } = report;
  const perFrame = report.packetsPerFrame ?? 1;
  const packets = skipped * perFrame;
  const inBursts = tally.skippedInBursts >= skipped / 2 ||
    packets <= tally.dropped.count && perFrame <= 3 * (report.loss.bursts?.max ?? 0);
  const inRow = skipped / tally.skipPlaces;
  const rate = frameRate
    ? ` to ${short(frameRate * 0.95 * frames.total / (frames.total + skipped))} fps`
    : "";
  const [cause, next] = inBursts
    ? [
      "Bursts of loss as long as a frame do this.",
      "Mend the packet loss first, then capture again.",
    ]
    : inRow > 5
    ? [
      "The link was down, or the capture stalled: this file cannot tell which.",
      `Look for a link that went down for up to ${duration(stream.longestPause.lengthMs)} ` +
      "in `dmesg` and the switch's log. `dumpcap -s 128 -B 256` records its own drops.",
    ]
    : [
      "A camera does this when it acquires faster than it may send; only a capture at its own " +
      "port can rule out the link.",
      `Lower the frame rate${rate}, or lower GevSCPD so that a frame is sent within its period.`,
    ];
  const evidence = [
    `the ids jump in ${many(tally.skipPlaces, "place")}; lost packets lead into the jump for ` +
    many(tally.skippedInBursts, "frame"),
  ];
  const overruns = tally.errorsByStatus.get(DATA_OVERRUN);
  if (overruns) evidence.push(`${count(overruns)} x ${describeStatus(DATA_OVERRUN)}`);
  return {
    code: "frames-skipped",
    severity: "error",
    rank: inBursts ? Rank.symptom : packets > tally.dropped.count ? Rank.cause : Rank.minor,
    packets,
    message: `${many(skipped, "frame")} of ${
      count(frames.total + skipped)
    } left no packet at all. ${cause}`,
    evidence,
    packetNumbers: tally.skipped.packetNumbers,
    next,
  };
}
