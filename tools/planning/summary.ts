import { count, table } from "../output/terminal.ts";
import type { Plan } from "./plan.ts";

function megabytes(bytesPerSecond: number): string {
  return (bytesPerSecond / 1e6).toFixed(2);
}

function verdict(plan: Plan): string[] {
  const load = `${megabytes(plan.assignedBytesPerSecond)} of ` +
    `${
      megabytes(plan.capacityBytesPerSecond)
    } MB/s assigned, with a ${plan.reservePercent} % reserve`;
  if (plan.fits) return [`It fits: ${load}.`];
  const ownPort = plan.assignedBytesPerSecond < plan.capacityBytesPerSecond
    ? `, but a camera needs more than its own ${plan.cameraLinkMbps} Mbit/s port`
    : "";
  const rates = plan.cameras.map(({ maxFrameRate }) => maxFrameRate).join(", ");
  return [`It does not fit: ${load}${ownPort}.`, `The highest frame rates that fit: ${rates}.`];
}

export function planLines(plan: Plan, names: string[]): string[] {
  const rows = plan.cameras.map((camera, i) => [
    names[i],
    count(camera.bytesPerFrame),
    megabytes(camera.neededBytesPerSecond),
    megabytes(camera.assignedBytesPerSecond),
    String(camera.interPacketDelayTicks),
    String(camera.frameTransmissionDelayTicks),
    camera.latencyMs.toFixed(1),
    camera.maxFrameRate.toFixed(2),
  ]);
  const head = ["Camera", "Bytes/frame", "Needed", "Assigned", "GevSCPD", "GevSCFTD", "Latency"];
  return [
    ...table([[...head, "Max fps"], ...rows]),
    "Bandwidth in MB/s, delays in camera ticks, latency in ms.",
    "",
    ...verdict(plan),
  ];
}
