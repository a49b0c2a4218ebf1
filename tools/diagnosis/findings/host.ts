// Faults of the receiving host, and of the capture itself.

import { count, many } from "../../output/terminal.ts";
import { percent } from "../wording.ts";
import { type Draft, Rank, type Subject } from "./subject.ts";

export function hostDrop({ tally, report }: Subject): Draft | undefined {
  const held = tally.held.count;
  // On a lossy link a few requests overlap good packets by design or by accident.
  if (held === 0 || held < 0.1 * (tally.dropped.count - tally.overlooked.count)) return undefined;
  const wanted = Math.max(16 << 20, 4 * (report.payloadBytes ?? 0));
  const bytes = 2 ** Math.ceil(Math.log2(Math.min(wanted, 1 << 30)));
  return {
    code: "host-drop",
    severity: "warning",
    rank: held >= tally.dropped.count / 2 ? Rank.cause : Rank.minor,
    packets: held,
    message:
      `The receiver asked again for ${many(held, "packet")} that the capture already held. ` +
      "They were lost after the capture point, most likely in a full socket buffer.",
    evidence: [
      `${percent(held / Math.max(1, tally.expected))} of the stream was asked for needlessly; ` +
      `${many(tally.dropped.count, "packet")} went missing before the capture point`,
    ],
    packetNumbers: tally.held.packetNumbers,
    next: `Run \`sysctl -w net.core.rmem_max=${bytes}\`, give the receiver a socket buffer of ` +
      `${bytes >> 20} MiB, and check that RcvbufErrors in \`nstat -az\` stops rising.`,
  };
}

/** The packets that the capture, not the link, probably lost. */
export function captureDropped({ tally, captureDropped: counter }: Subject): number {
  const unasked = tally.overlooked.count + tally.abandoned.count;
  if (counter && tally.requests === 0) return counter >= tally.lost / 2 ? tally.lost : 0;
  if (counter) return counter >= unasked / 2 ? unasked : tally.overlooked.count;
  if (tally.requestedPackets.count === 0 || tally.unreadableRequests > 0) return 0;
  // Long holes that nobody asked for may be frames given up. Not if the link shows no long bursts.
  const linkHasBursts = tally.askedRuns.between(8, Infinity).sum > tally.askedRuns.sum / 3;
  const likely = linkHasBursts ? tally.overlooked.count : unasked;
  // A receiver leaves some holes alone when its requests fail, or when it sees more than we do.
  const failed = tally.unanswered.count + tally.unavailable.count;
  const failing = failed >= 2 && failed > tally.judgedRequests / 4;
  return failing || likely < Math.max(tally.held.count, 0.1 * tally.dropped.count) ? 0 : likely;
}

export function captureDrop(subject: Subject): Draft | undefined {
  const { tally, captureDropped: counter } = subject;
  const packets = captureDropped(subject);
  if (packets === 0) return undefined;
  const unsure = !counter && tally.overlooked.count < packets / 2;
  const evidence = [
    tally.requests > 0
      ? `the receiver sent ${many(tally.requests, "request")}, none of them for these packets`
      : "the receiver sent no request",
  ];
  if (counter) evidence.push(`the file records ${count(counter)} dropped while capturing`);
  const numbers = [...tally.overlooked.packetNumbers, ...tally.abandoned.packetNumbers];
  return {
    code: "capture-drop",
    severity: "warning",
    rank: packets >= tally.dropped.count / 2 ? Rank.cause : Rank.minor,
    packets,
    message: `The capture lacks ${many(packets, "packet")} that the receiver never asked for. ` +
      (unsure
        ? "Either the capture dropped them, or the receiver gave up on frames with such long " +
          "holes: this file cannot tell which."
        : "The receiver most likely had them, so the counts of lost packets are too high."),
    evidence,
    packetNumbers: numbers.length > 0 ? numbers.slice(0, 5) : tally.dropped.packetNumbers,
    next: "Capture again with headers only and a larger buffer, in a format that records drops: " +
      "`dumpcap -i INTERFACE -s 128 -B 256 -w again.pcapng`.",
  };
}
