// The rules that turn a capture's totals into findings. This file runs them all, on the caller's
// thread once the capture has been read, and puts causes before symptoms.
//
// To add a finding:
// 1. Add its code to `FindingCode` in ../report.ts.
// 2. Count its evidence as the packets pass: for a stream in ../stream_tally.ts, for a camera's
//    control conversation in ../device.ts. Memory must not grow with the capture.
// 3. Write a rule: a function from a `Subject` or a `Device` to a `Draft`, or to undefined if the
//    fault does not show. Where another cause would look the same, name both and how to tell. Take
//    commands for the host from `subject.capture.advice`, so that they fit its system.
// 4. Call it below, and take the packets that it explains away from `lossPattern`.
// 5. Give it a scenario in tools/dev/fixtures/ (the compiler asks for it), run `deno task fixtures`,
//    and add its row to docs/findings.md.

import type { Device } from "../device.ts";
import type { CaptureFinding } from "../report.ts";
import { captureDrop, type CaptureLoss, captureLoss } from "./capture_drop.ts";
import { ownQueues, sharedQueue } from "./congestion.ts";
import { cameraSilence, controlDenied, heartbeatGap } from "./control.ts";
import { countedSocketDrops, firewall, hostDrop } from "./host.ts";
import { framesSkipped, reordering } from "./link.ts";
import { lossPattern } from "./loss_pattern.ts";
import { mtuMismatch } from "./mtu.ts";
import { noStream, streamToNowhere } from "./no_stream.ts";
import { noResend, resendStorm, resendUnanswered, resendUnavailable } from "./resend.ts";
import { type CaptureFacts, type Draft, Rank, skippedPackets, type Subject } from "./subject.ts";

/** A capture's or a socket's buffer fills during a frame just as a queue on the link does. */
function isLostOnLink(subject: Subject): boolean {
  const { packets, otherwise } = captureLoss(subject);
  const { tally } = subject;
  const isAskedFor = tally.askedPackets - tally.doubtfulTails.packets >= tally.dropped.count / 20;
  const elsewhere = (otherwise && isAskedFor ? 0 : packets) + countedSocketDrops(subject) +
    tally.blockedPackets;
  return elsewhere <= tally.dropped.count / 2;
}

function resendDrafts(
  subject: Subject,
  byCapture: boolean,
  inQueue: boolean,
): (Draft | undefined)[] {
  // Both a full queue and a capture that drops take answers away, through no fault of the resends.
  const answersVanish = (byCapture || inQueue) && subject.tally.answeredPackets > 0;
  return [
    byCapture ? undefined : noResend(subject),
    resendUnavailable(subject),
    answersVanish ? undefined : resendUnanswered(subject),
  ];
}

function streamDrafts(subject: Subject, inQueue: boolean): Draft[] {
  const { tally, capture } = subject;
  const mtu = mtuMismatch(subject);
  const byCapture: CaptureLoss = inQueue && !capture.dropped || mtu && tally.blockedPackets > 0
    ? { packets: 0, coversSkipped: false }
    : captureLoss(subject);
  const bySocket = countedSocketDrops(subject);
  const explained = inQueue
    ? tally.dropped.count
    : (mtu ? tally.blockedPackets : 0) + byCapture.packets + bySocket;
  const skipsExplained = byCapture.coversSkipped || bySocket > skippedPackets(subject) / 2;
  const skipped = skipsExplained ? undefined : framesSkipped(subject, inQueue);
  // No resend can get through where no full packet does.
  const allBlocked = mtu !== undefined && tally.blockedPackets >= 0.9 * tally.lost &&
    tally.lost > 0;
  const host = hostDrop(subject);
  const storm = resendStorm(subject);
  // Requests that pile up while a camera pauses are no fault of the repair.
  const onlyPauses = tally.lost + tally.held.count === 0 &&
    tally.missing === tally.doubtfulTails.packets + tally.lateAfterPause;
  // Where resends are dropped like the packets that they replace, asking again is no fault.
  const stormIsEffect = onlyPauses || allBlocked || host?.rank === Rank.cause ||
    inQueue && storm?.rank === Rank.symptom;
  return [
    streamToNowhere(subject),
    firewall(subject),
    mtu,
    host,
    captureDrop(subject, byCapture),
    lossPattern(subject, { packets: explained, byCapture: byCapture.packets }),
    reordering(subject, byCapture.packets > 0),
    skipped,
    stormIsEffect ? undefined : storm,
    ...allBlocked || onlyPauses ? [] : resendDrafts(subject, byCapture.packets > 0, inQueue),
  ].filter((draft) => draft !== undefined)
    .map((draft) => ({ ...draft, streams: [subject.stream.index] }));
}

/** `sharing` are the streams to one destination. */
function linkDrafts(sharing: Subject[]): Draft[] {
  const onLink = sharing.filter(isLostOnLink);
  const shared = sharedQueue(onLink);
  const others = onLink.filter(({ stream }) => !shared?.streams?.includes(stream.index));
  const queues = [shared, ...ownQueues(others)].filter((draft) => draft !== undefined);
  const queued = new Set(queues.flatMap(({ streams }) => streams));
  return [...queues, ...sharing.flatMap((s) => streamDrafts(s, queued.has(s.stream.index)))];
}

function cameraDrafts(device: Device, subjects: Subject[], capture: CaptureFacts): Draft[] {
  const streams = subjects
    .filter((s) => s.device ? s.device === device : s.stream.source.ip === device.endpoint.ip)
    .map(({ stream }) => stream);
  return [
    heartbeatGap(device, streams, capture) ?? cameraSilence(device, streams),
    controlDenied(device),
    streams.length === 0 ? noStream(device, capture, subjects.length > 0) : undefined,
  ].filter((draft) => draft !== undefined);
}

/** Advice has a placeholder where the capture does not name the host's adapter. */
function withPlaceholderExplained(next: string): string {
  const placeholder = /\b(INTERFACE|ADAPTER)\b/.exec(next)?.[0];
  return placeholder ? `${next} ${placeholder} is the adapter that leads to the camera.` : next;
}

export function findAll(
  subjects: Subject[],
  devices: Device[],
  capture: CaptureFacts,
): CaptureFinding[] {
  const links = [...Map.groupBy(subjects, ({ stream }) => stream.link).values()];
  const isInfo = (draft: Draft): number => Number(draft.severity === "info");
  return [
    ...links.flatMap(linkDrafts),
    ...devices.flatMap((device) => cameraDrafts(device, subjects, capture)),
  ].sort((a, b) => isInfo(a) - isInfo(b) || a.rank - b.rank || b.packets - a.packets)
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
        next: withPlaceholderExplained(next),
        streams,
        packetNumbers,
      };
    });
}
