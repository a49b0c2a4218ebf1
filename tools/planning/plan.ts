// Works out each camera's share of a link, and the delays that keep it to that share.

import { GigeError } from "../../transport/common/errors.ts";
import { type FrameSize, frameSize } from "./frame_size.ts";

/** What one camera has to send. */
export interface CameraDemand {
  /** The camera's PayloadSize: image and chunks. */
  payloadBytes: number;
  frameRate: number;
  /** Overrides the plan's packet size for this camera. */
  packetSize?: number;
  chunks?: boolean;
  extendedIds?: boolean;
  /** Ticks per second of the camera's delay registers. Default 125,000,000: a tick is 8 ns. */
  tickFrequency?: number;
  /** The largest inter-packet delay that the camera accepts. */
  maxDelayTicks?: number;
}

/**
 * `spread`: each frame takes its whole period, as in the manual. `fast`: the spare bandwidth is
 * shared out too, so frames arrive sooner. `turns`: cameras on one trigger send one after another.
 */
export type Pacing = "spread" | "fast" | "turns";

/** The link and the rules. */
export interface PlanOptions {
  /** Default 1500. */
  packetSize?: number;
  /** The share of each camera's bandwidth that is kept for resends. Default 5. */
  reservePercent?: number;
  /** The speed of the shared link. Default 1000. */
  linkMbps?: number;
  /** The speed of each camera's own port. Default: the shared link's, at most 1000. */
  cameraLinkMbps?: number;
  /** Default "spread". */
  pacing?: Pacing;
}

/** One camera's share, and the values to write to it. */
export interface CameraPlan {
  payloadBytes: number;
  frameRate: number;
  packetSize: number;
  tickFrequency: number;
  /** By the manual's formula. */
  bytesPerFrame: number;
  /** By the exact packet count. Everything below follows from this figure. */
  wireBytesPerFrame: number;
  packetsPerFrame: number;
  neededBytesPerSecond: number;
  assignedBytesPerSecond: number;
  /** The assigned bandwidth less the reserve. */
  dataAssignedBytesPerSecond: number;
  /** For GevSCPD. */
  interPacketDelayTicks: number;
  /** For GevSCFTD. */
  frameTransmissionDelayTicks: number;
  /** From the end of readout to the frame's last packet, with both delays. */
  latencyMs: number;
  /** The same with no delays and the link to itself. */
  unpacedLatencyMs: number;
  /** The highest rate that fits when all cameras speed up or slow down in proportion. */
  maxFrameRate: number;
}

/** The result of `planBandwidth`. */
export interface Plan extends Required<Omit<PlanOptions, "packetSize">> {
  /** The format of this object. */
  version: 1;
  fits: boolean;
  capacityBytesPerSecond: number;
  assignedBytesPerSecond: number;
  cameras: CameraPlan[];
}

const MAX_CAMERAS = 256;
/** A quarter of the usual PacketTimeout, so that no receiver takes a pause for a lost tail. */
const MAX_DELAY_SECONDS = 0.01;
/** How much of the link `fast` pacing fills. */
const FAST_LOAD = 0.9;

interface Sender extends FrameSize {
  demand: CameraDemand;
  packetSize: number;
  tickFrequency: number;
}

interface Link {
  /** In bytes per second: of the shared link, and of each camera's own port. */
  capacity: number;
  cameraCapacity: number;
  /** The share of assigned bandwidth that carries first transmissions. */
  dataShare: number;
  pacing: Pacing;
}

interface Share {
  delayTicks: number;
  /** The time that a frame takes to send. */
  seconds: number;
  /** In bytes per second. */
  assigned: number;
  /** The camera needs no more than its own port carries. */
  fitsOwnPort: boolean;
}

function inRange(name: string, value: number, min: number, max: number): number {
  if (value >= min && value <= max) return value;
  throw new GigeError("bad-parameter", `${name} is ${value}. Give a number from ${min} to ${max}.`);
}

/** The longest delay with which the camera still sends at `rate` bytes per second. */
function delayFor(
  sender: Sender,
  link: Link,
  rate: number,
): { delayTicks: number; seconds: number } {
  const { wireBytes, packets, tickFrequency } = sender;
  const sending = wireBytes / link.cameraCapacity;
  const delay = Math.min(
    MAX_DELAY_SECONDS,
    Math.max(0, wireBytes / rate - sending) / (packets - 1),
  );
  const ticks = Math.floor(delay * tickFrequency);
  const delayTicks = Math.min(ticks, sender.demand.maxDelayTicks ?? Infinity);
  return { delayTicks, seconds: sending + (packets - 1) * delayTicks / tickFrequency };
}

function shareLink(senders: Sender[], link: Link, rates: number[]): Share[] {
  const wanted = senders.map(({ wireBytes }, i) => wireBytes * rates[i] / link.dataShare);
  const boost = link.pacing === "fast" ? Math.max(1, FAST_LOAD * link.capacity / sum(wanted)) : 1;
  return senders.map((sender, i) => {
    const turns = link.pacing === "turns";
    const { delayTicks, seconds } = delayFor(
      sender,
      link,
      turns ? link.capacity : wanted[i] * boost,
    );
    // A turn holds the whole link, once in each period of the fastest camera.
    const assigned = turns
      ? link.capacity * seconds / link.dataShare * Math.max(...rates)
      : Math.max(wanted[i], sender.wireBytes / seconds);
    return { delayTicks, seconds, assigned, fitsOwnPort: wanted[i] <= link.cameraCapacity };
  });
}

function fits(shares: Share[], link: Link): boolean {
  return shares.every(({ fitsOwnPort }) => fitsOwnPort) &&
    sum(shares.map((s) => s.assigned)) < link.capacity;
}

function sum(values: number[]): number {
  return values.reduce((a, b) => a + b, 0);
}

/** Searches for the largest factor by which all rates can rise. A camera that fills its own port stays there as the others rise. */
function highestRates(senders: Sender[], link: Link): number[] {
  const ceilings = senders.map((s) => link.cameraCapacity * link.dataShare / s.wireBytes);
  const scaled = (factor: number): number[] =>
    senders.map(({ demand }, i) => {
      const rate = Math.min(demand.frameRate * factor, ceilings[i] * (1 - 1e-9));
      return Math.floor(rate * 100 + 1e-9) / 100;
    });
  let low = 0;
  let high = Math.max(...senders.map(({ demand }, i) => ceilings[i] / demand.frameRate));
  for (let step = 0; step < 64; step++) {
    const middle = (low + high) / 2;
    if (fits(shareLink(senders, link, scaled(middle)), link)) low = middle;
    else high = middle;
  }
  return scaled(low);
}

function toSender(demand: CameraDemand, options: PlanOptions, cameraLinkMbps: number): Sender {
  const { chunks = false, extendedIds = false, tickFrequency = 125e6 } = demand;
  const payloadBytes = inRange("The payload size", demand.payloadBytes, 1, 2 ** 40);
  const packetSize = demand.packetSize ?? options.packetSize ?? 1500;
  inRange("The packet size", packetSize, 64, 0xFFFF);
  inRange("The frame rate", demand.frameRate, 0.001, 1e6);
  inRange("The tick frequency", tickFrequency, 1, 1e12);
  const size = frameSize({ payloadBytes, packetSize, chunks, extendedIds, cameraLinkMbps });
  return { demand, packetSize, tickFrequency, ...size };
}

/** Works out the delays with which `cameras` share one link, and whether they fit. */
export function planBandwidth(cameras: CameraDemand[], options: PlanOptions = {}): Plan {
  const { reservePercent = 5, linkMbps = 1000, pacing = "spread" } = options;
  const { cameraLinkMbps = Math.min(linkMbps, 1000) } = options;
  inRange("The number of cameras", cameras.length, 1, MAX_CAMERAS);
  if (!["spread", "fast", "turns"].includes(pacing)) {
    throw new GigeError(
      "bad-parameter",
      `There is no pacing "${pacing}". Use spread, fast or turns.`,
    );
  }
  const link: Link = {
    capacity: inRange("The link speed", linkMbps, 1, 1e6) * 125_000,
    cameraCapacity: inRange("The cameras' link speed", cameraLinkMbps, 1, 1e6) * 125_000,
    dataShare: 1 - inRange("The reserve", reservePercent, 0, 90) / 100,
    pacing,
  };
  const senders = cameras.map((demand) => toSender(demand, options, cameraLinkMbps));
  const shares = shareLink(senders, link, cameras.map(({ frameRate }) => frameRate));
  const highest = highestRates(senders, link);
  // Paced cameras need only start a packet apart.
  const slots = senders.map(({ fullPacketBytes }, i) =>
    pacing === "turns" ? shares[i].seconds / link.dataShare : fullPacketBytes / link.capacity
  );
  const plans = senders.map((sender, i): CameraPlan => {
    const { demand: { payloadBytes, frameRate }, packetSize, tickFrequency, wireBytes } = sender;
    const startSeconds = sum(slots.slice(0, i));
    return {
      payloadBytes,
      frameRate,
      packetSize,
      tickFrequency,
      bytesPerFrame: sender.manualBytes,
      wireBytesPerFrame: wireBytes,
      packetsPerFrame: sender.packets,
      neededBytesPerSecond: Math.round(wireBytes * frameRate),
      assignedBytesPerSecond: Math.round(shares[i].assigned),
      dataAssignedBytesPerSecond: Math.round(shares[i].assigned * link.dataShare),
      interPacketDelayTicks: shares[i].delayTicks,
      frameTransmissionDelayTicks: Math.round(startSeconds * tickFrequency),
      latencyMs: Math.round((startSeconds + shares[i].seconds) * 1e6) / 1000,
      unpacedLatencyMs: Math.round(wireBytes / link.cameraCapacity * 1e6) / 1000,
      maxFrameRate: highest[i],
    };
  });
  return {
    version: 1,
    fits: fits(shares, link),
    pacing,
    linkMbps,
    cameraLinkMbps,
    reservePercent,
    capacityBytesPerSecond: link.capacity,
    assignedBytesPerSecond: sum(plans.map((plan) => plan.assignedBytesPerSecond)),
    cameras: plans,
  };
}
