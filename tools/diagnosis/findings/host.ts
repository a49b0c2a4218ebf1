// Faults of the receiving host: a full socket buffer, and a firewall.

import { formatIp } from "../../../transport/protocol/address.ts";
import { count, many } from "../../output/terminal.ts";
import { IcmpCode } from "../refusals.ts";
import { duration, percent } from "../wording.ts";
import { cameraAddress, type Draft, Rank, skippedPackets, type Subject } from "./subject.ts";

/** After a receiver closes its port, the camera's last packets may still arrive for this long. */
const CLOSING_MS = 250;
/** Hosts send about one ICMP answer a second. After this long without one, the refusal is over. */
const ANSWER_INTERVAL_MS = 2500;

const ICMP_MEANINGS: Record<number, string> = {
  0: "network unreachable",
  1: "host unreachable",
  2: "protocol unreachable",
  3: "port unreachable",
  9: "network prohibited",
  10: "host prohibited",
  13: "administratively prohibited",
};

function largerBuffer({ report, capture: { advice } }: Subject): string {
  const wanted = Math.max(16 << 20, 4 * (report.payloadBytes ?? 0));
  const bytes = 2 ** Math.ceil(Math.log2(Math.min(wanted, 1 << 30)));
  return `Give the receiver a socket buffer of ${bytes >> 20} MiB. ` +
    `${advice.raiseSocketBuffer(bytes)} ${advice.showSocketDrops()}`;
}

/** In a capture that the receiver wrote itself: the missing packets that its socket dropped. */
export function countedSocketDrops(subject: Subject): number {
  const missing = subject.tally.dropped.count + skippedPackets(subject);
  return Math.min(missing, subject.capture.origin.socketDrops ?? 0);
}

function byDropCounter(subject: Subject): Draft | undefined {
  const { tally, report, capture } = subject;
  const packets = countedSocketDrops(subject);
  if (packets === 0) return undefined;
  return {
    code: "host-drop",
    severity: report.frames.incomplete + report.frames.skipped > 0 ? "error" : "warning",
    rank: packets >= tally.dropped.count / 2 ? Rank.cause : Rank.minor,
    packets,
    message: `The host dropped ${many(capture.origin.socketDrops!, "packet")} because the ` +
      "receiver's socket buffer was full.",
    evidence: [
      `the count is the kernel's own; the stream lacks ${
        count(tally.dropped.count + skippedPackets(subject))
      } in all`,
    ],
    packetNumbers: tally.dropped.packetNumbers,
    next: largerBuffer(subject),
  };
}

export function hostDrop(subject: Subject): Draft | undefined {
  const { tally, capture } = subject;
  if (capture.origin.byReceiver) return byDropCounter(subject);
  const held = tally.held.count;
  // On a lossy link a few requests overlap good packets by design or by accident.
  if (held === 0 || held < 0.1 * tally.askedPackets) return undefined;
  return {
    code: "host-drop",
    severity: "warning",
    rank: held >= tally.dropped.count / 2 ? Rank.cause : Rank.minor,
    packets: held,
    message: `The receiver asked again for ${many(held, "packet")} that the capture already ` +
      "held. They were lost after the capture point, " +
      (capture.isMirrored
        ? "in a full socket buffer or on the way from the mirrored port to the host."
        : "most likely in a full socket buffer."),
    evidence: [
      `${percent(held / Math.max(1, tally.expected))} of the stream was asked for needlessly; ` +
      `${many(tally.dropped.count, "packet")} went missing before the capture point`,
    ],
    packetNumbers: tally.held.packetNumbers,
    next: `${largerBuffer(subject)} If that count stands still while requests go on, ` +
      (capture.isMirrored ? "the last link" : "a firewall rule on the host") + " drops them.",
  };
}

/** The stream arrives, and ICMP answers say that it is not accepted. */
export function firewall(subject: Subject): Draft | undefined {
  const { refusal, stream, report, device, capture } = subject;
  if (!refusal || refusal.code === IcmpCode.fragmentationNeeded) return undefined;
  const { code, firstMs, lastMs, answers } = refusal;
  // Test packets may be answered before the receiver has opened its port.
  if (lastMs < stream.firstMs) return undefined;
  const mayBeClosedPort = code === IcmpCode.portUnreachable;
  const fromStart = firstMs - stream.firstMs < 5 && device?.start !== undefined;
  const isClosing = stream.lastMs - firstMs < CLOSING_MS + 1000 / (report.frameRate ?? Infinity) ||
    device !== undefined && device.streamPort(0) !== stream.destination.port &&
      device.lastWriteMs < firstMs;
  if (mayBeClosedPort && isClosing && !fromStart) return undefined;
  const isOver = stream.lastMs - lastMs > ANSWER_INTERVAL_MS;
  const isHost = refusal.senderIp === stream.destination.ip;
  const sender = formatIp(refusal.senderIp);
  const camera = cameraAddress(subject);
  const { port } = stream.destination;
  const cause = !isHost
    ? "A firewall there rejects it, or that router has no way to the host."
    : mayBeClosedPort
    ? `Either no program has port ${port} open, as after a crash, or its firewall rejects the ` +
      "stream: this file cannot tell which."
    : "Its firewall rejects the stream.";
  const ifListening = mayBeClosedPort
    ? `${capture.advice.listUdpPorts()} If the receiver is among them while the stream is ` +
      "refused, it is the firewall. "
    : "";
  return {
    code: "firewall",
    severity: isOver ? "warning" : "error",
    rank: Rank.setup,
    packets: report.packets.expected,
    message: `${isHost ? "The host" : "The router"} ${sender} refused the stream of ${camera}` +
      `${isOver ? " for a while" : ""}, so the receiver did not get packets that this capture ` +
      `holds. ${cause}`,
    evidence: [
      `it sent ${many(answers.count, "ICMP answer")} "${ICMP_MEANINGS[code] ?? `code ${code}`}", ` +
      `from ${duration(firstMs)} to ${duration(lastMs)} into the capture; systems limit their rate`,
    ],
    packetNumbers: answers.packetNumbers,
    next: isHost
      ? ifListening + capture.advice.openFirewall(camera)
      : `On ${sender}, let UDP from ${camera} to ${formatIp(stream.destination.ip)} pass.`,
  };
}
