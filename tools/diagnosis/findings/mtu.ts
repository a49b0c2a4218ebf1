// Packets that are larger than the path carries.

import { formatIp } from "../../../transport/protocol/address.ts";
import { headerBytes, IP_UDP_BYTES } from "../../../transport/protocol/gvsp.ts";
import { many } from "../../output/terminal.ts";
import { IcmpCode } from "../refusals.ts";
import { controlAddress, type Draft, Rank, type Subject } from "./subject.ts";

const USUAL_MTU = 1500;
/** Every IPv4 path must carry this. */
const SMALLEST_MTU = 576;

/** The packet size in use, or the least that fits a frame's size and its trailer's id. */
function failingSize({ report }: Subject): number | undefined {
  const { packetSize, payloadBytes, packetsPerFrame, idMode } = report;
  if (packetSize) return packetSize;
  if (!payloadBytes || !packetsPerFrame || packetsPerFrame < 3) return undefined;
  const headers = IP_UDP_BYTES + headerBytes(idMode === "extended");
  return Math.ceil(payloadBytes / (packetsPerFrame - 2)) + headers;
}

/** `mtu` is the path's, if the capture shows it. */
function smallerPackets(subject: Subject, failing: number, mtu: number | undefined): string {
  const camera = controlAddress(subject);
  const set = (size: number): string => `\`gigerx set ${camera} GevSCPSPacketSize=${size & ~3}\``;
  if (mtu) return `Run ${set(mtu)}.`;
  const search = `Run \`gigerx grab ${camera} --packet-size auto --frames 1\`, which finds the ` +
    "largest size that passes and sets it.";
  const { largestPacket } = subject.stream.shape;
  const passed = largestPacket < failing ? largestPacket : 0;
  if (failing > USUAL_MTU && passed < USUAL_MTU) {
    return `${search} On a path with the usual MTU, ${set(USUAL_MTU)} does the same.`;
  }
  const safe = Math.max(passed, SMALLEST_MTU);
  return safe < failing ? `${search} Without a search, ${set(safe)} is safe.` : search;
}

export function mtuMismatch(subject: Subject): Draft | undefined {
  const { tally, report, fragmenting, refusal, capture } = subject;
  const empty = tally.framesWithoutFullPacket;
  const blocked = empty.count > 0 && (empty.count >= report.frames.total / 2 ||
    empty.count >= 3 && tally.blockedPackets >= 0.9 * tally.dropped.count);
  const tooBig = refusal?.code === IcmpCode.fragmentationNeeded ? refusal : undefined;
  if (!blocked && !fragmenting && !tooBig) return undefined;
  const failing = failingSize(subject);
  const size = failing
    ? `, of ${report.packetSize ? "" : "at least "}${failing} bytes,`
    : ", of a size that is not shown,";
  // Fragments are cut to multiples of 8 bytes, so 1500 shows as 1500 but 9000 as 8996.
  const shown = fragmenting?.largestFragment ?? tooBig?.mtu ?? 0;
  const mtu = shown >= 68 && shown < (failing ?? Infinity) ? shown : undefined;
  const evidence = [
    fragmenting &&
    `${many(fragmenting.datagrams.count, "packet")} came in IP fragments of up to ${shown} bytes`,
    fragmenting && blocked &&
    "the later fragments are absent; a capture filter on a UDP port hides them too",
    !fragmenting && blocked &&
    `${empty.count} of ${many(report.frames.total, "frame")} have no full payload packet`,
    tooBig && `${formatIp(tooBig.senderIp)} answered "fragmentation needed", MTU ${tooBig.mtu}`,
  ].filter((line) => typeof line === "string");
  const how = fragmenting
    ? "they arrive in fragments"
    : blocked
    ? "only leaders, trailers and short ones arrive"
    : "a router beyond the capture point refuses them";
  const keep = report.packetSize
    ? " To keep the size, raise the MTU of every switch on the way, and of the adapter. " +
      capture.advice.raiseMtu(report.packetSize, capture.adapter)
    : "";
  return {
    code: "mtu-mismatch",
    severity: tally.lost > 0 || tooBig ? "error" : "warning",
    rank: Rank.cause,
    packets: Math.max(tally.blockedPackets, fragmenting?.datagrams.count ?? 0),
    message: `The camera's packets${size} are too large for the path: ${how}.`,
    evidence,
    packetNumbers: (fragmenting?.datagrams ?? tooBig?.answers ?? empty).packetNumbers,
    next: smallerPackets(subject, failing ?? Infinity, mtu) + keep,
  };
}
