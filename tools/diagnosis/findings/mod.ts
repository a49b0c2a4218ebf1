// Runs every rule, and puts causes before symptoms.

import type { Analyzer } from "../analyzer.ts";
import type { CaptureFinding } from "../report.ts";
import { congestion } from "./congestion.ts";
import { controlDenied, heartbeatGap, noStream, streamToNowhere } from "./control.ts";
import { captureDrop, hostDrop } from "./host.ts";
import { framesSkipped, lossPattern, mtuMismatch, reordering } from "./link.ts";
import { noResend, resendStorm, resendUnanswered, resendUnavailable } from "./resend.ts";
import { type Draft, Rank, type Subject } from "./subject.ts";

function streamDrafts(subject: Subject, congested: boolean): Draft[] {
  const { tally, stream, device } = subject;
  const mtu = mtuMismatch(subject);
  const capture = congested && !subject.captureDropped ? undefined : captureDrop(subject);
  const explained = congested
    ? tally.dropped.count
    : (mtu ? tally.hollowPackets : 0) + (capture?.packets ?? 0);
  const skipped = framesSkipped(subject);
  if (skipped && (congested || capture?.rank === Rank.cause)) skipped.rank = Rank.symptom;
  // No resend can get through where no full packet does.
  const hopeless = mtu !== undefined && tally.hollowPackets >= 0.9 * tally.lost && tally.lost > 0;
  return [
    streamToNowhere(stream, device),
    mtu,
    hostDrop(subject),
    capture,
    lossPattern(subject, explained),
    reordering(subject),
    skipped,
    resendStorm(subject),
    ...hopeless ? [] : [noResend(subject), resendUnavailable(subject), resendUnanswered(subject)],
  ].filter((draft) => draft !== undefined).map((draft) => ({ ...draft, streams: [stream.index] }));
}

export function findAll(analyzer: Analyzer, subjects: Subject[], endMs: number): CaptureFinding[] {
  const drafts: (Draft | undefined)[] = [];
  for (const sharing of Map.groupBy(subjects, ({ stream }) => stream.link).values()) {
    const shared = congestion(sharing);
    drafts.push(shared);
    for (const subject of sharing) {
      drafts.push(
        ...streamDrafts(subject, shared?.streams?.includes(subject.stream.index) ?? false),
      );
    }
  }
  for (const device of analyzer.devices.values()) {
    const streams = subjects
      .filter((s) => s.device ? s.device === device : s.stream.source.ip === device.endpoint.ip)
      .map(({ stream }) => stream);
    drafts.push(
      heartbeatGap(device, streams),
      controlDenied(device),
      noStream(device, streams, endMs, subjects.length > 0),
    );
  }
  const isInfo = (draft: Draft): number => Number(draft.severity === "info");
  return drafts.filter((draft) => draft !== undefined)
    .sort((a, b) => isInfo(a) - isInfo(b) || a.rank - b.rank || b.packets - a.packets)
    .map(({ code, severity, message, evidence, next, packetNumbers, streams = [] }) => {
      const about = subjects.length > 1 && streams.length === 1 ? `Stream ${streams[0] + 1}: ` : "";
      const where = packetNumbers.length > 0
        ? [`in Wireshark: packet${packetNumbers.length > 1 ? "s" : ""} ${packetNumbers.join(", ")}`]
        : [];
      return {
        code,
        severity,
        message: about + message,
        evidence: [...evidence, ...where],
        next,
        streams,
        packetNumbers,
      };
    });
}
