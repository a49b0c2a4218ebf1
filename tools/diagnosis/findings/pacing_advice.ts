// The settings with which cameras fit through a link, as a finding's next step.

import { Register } from "../../../transport/protocol/registers.ts";
import { type CameraDemand, planBandwidth } from "../../planning/mod.ts";
import { duration } from "../wording.ts";
import { controlAddress, type Subject } from "./subject.ts";

const MAX_CAMERAS = 16;
/** Of the highest frame rates that fit, this much is advised, to leave room for uneven timing. */
const RATE_MARGIN = 0.9;

function demandOf({ report, stream: { shape } }: Subject): CameraDemand | undefined {
  const { frameRate, packetSize } = report;
  // With leaders cut short and no frame whole, the packets still give the size closely enough.
  const payloadBytes = report.payloadBytes ?? Math.max(0, shape.lastId - 1) * shape.dataPerPacket;
  if (!payloadBytes || payloadBytes > 2 ** 32 || (packetSize ?? 1500) < 64) return undefined;
  if (!frameRate || frameRate < 0.01 || frameRate > 1e6) return undefined;
  const ticks = report.camera?.tickFrequency;
  return {
    payloadBytes,
    frameRate: Number(frameRate.toPrecision(3)),
    packetSize: Math.min(0xFFFF, packetSize ?? 1500),
    extendedIds: report.idMode === "extended",
    tickFrequency: ticks && ticks <= 1e12 ? ticks : undefined,
  };
}

/**
 * A camera adds its delay to the time that a packet takes on its own port. Delays for a fast port
 * are therefore safe on a slow one, and not the other way round.
 */
function cameraLink(subjects: Subject[], linkMbps: number): { mbps: number; isKnown: boolean } {
  const speeds = subjects.map(({ device }) => device?.registers.get(Register.linkSpeed) ?? 0);
  const isKnown = speeds.every((mbps) => mbps > 0 && mbps <= 1e6);
  const outrunsGigabit = linkMbps > 1000 || subjects.length === 1 && linkMbps === 1000;
  return { mbps: isKnown ? Math.max(...speeds) : outrunsGigabit ? 10_000 : 1000, isKnown };
}

export function pacingAdvice(subjects: Subject[], linkMbps: number): string {
  const addresses = subjects.map(controlAddress);
  const { mbps: cameraLinkMbps, isKnown } = cameraLink(subjects, linkMbps);
  const command = (targets: string[]): string =>
    `\`gigerx plan ${targets.join(" ")} --link ${linkMbps} --camera-link ${cameraLinkMbps} ` +
    "--pacing fast --apply`";
  const wanted = subjects.map(demandOf);
  if (wanted.length > MAX_CAMERAS || !wanted.every((demand) => demand !== undefined)) {
    return `Run ${command([...new Set(addresses)])} to write delays that fit.`;
  }
  const options = { linkMbps, cameraLinkMbps, pacing: "fast" } as const;
  const highest = planBandwidth(wanted, options).cameras.map(({ maxFrameRate }) => maxFrameRate);
  const demands = wanted.map((demand, i) => {
    const fitting = Number(Math.max(0.01, highest[i] * RATE_MARGIN).toPrecision(3));
    return { ...demand, frameRate: Math.min(demand.frameRate, fitting) };
  });
  const slower = demands.flatMap(({ frameRate }, i) =>
    frameRate < wanted[i].frameRate
      ? [`\`gigerx set ${addresses[i]} AcquisitionFrameRate=${frameRate}\``]
      : []
  );
  const { cameras } = planBandwidth(demands, options);
  const values = cameras.map((camera, i) =>
    `${addresses[i]} GevSCPD=${camera.interPacketDelayTicks} ` +
    `GevSCFTD=${camera.frameTransmissionDelayTicks}`
  );
  const latencyMs = Math.max(...cameras.map((camera) => camera.latencyMs));
  const assumed = [
    !isKnown && `camera links of ${cameraLinkMbps} Mbit/s (slower ones can do with less delay)`,
    demands.some(({ tickFrequency }) => !tickFrequency) && "ticks of 8 ns",
  ].filter(Boolean);
  const targets = demands.map(({ frameRate }, i) => `${addresses[i]}@${frameRate}`);
  // The streams of one camera share its delay, which the planner does not model.
  const isOneEach = new Set(addresses).size === addresses.length;
  return [
    slower.length > 0 &&
    `No delay alone fits this into ${linkMbps} Mbit/s. First lower the frame rate (older cameras ` +
      `call it AcquisitionFrameRateAbs): ${slower.join(", ")}.`,
    isOneEach ? `Run ${command(targets)}, which sets` : "Set",
    `${values.join("; ")}. A frame then takes up to ${duration(latencyMs)}.`,
    assumed.length > 0 && `The values assume ${assumed.join(" and ")}.`,
  ].filter(Boolean).join(" ");
}
