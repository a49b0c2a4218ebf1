// What to tell the user about a stream that works, but not as well as they may expect.

import { ffiObstacle } from "../../transport/sockets/host.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import type { StreamInfo } from "./stream_types.ts";

/** `packetDelay` is the camera's inter-packet delay in ms. */
export function streamWarnings(
  settings: StreamSettings,
  info: StreamInfo,
  cameraResends: boolean,
  packetDelay: number,
): string[] {
  const warnings = [];
  if (info.backend === "portable") {
    const why = settings.backend === "auto" ? ` The fast one cannot run: ${ffiObstacle()}.` : "";
    const drops = ", and drops packets at gigabit rate: spread them with an inter-packet delay, " +
      'such as "auto"';
    warnings.push(
      `The portable back end is slower${settings.interPacketDelay === "auto" ? "" : drops}.${why}`,
    );
  }
  if (settings.enableResend && !cameraResends) {
    warnings.push("This camera cannot resend, so a lost packet costs its frame.");
  }
  if (settings.driver !== "adaptive" && settings.packetTimeout <= packetDelay) {
    warnings.push(
      `PacketTimeout (${settings.packetTimeout} ms) must exceed the camera's inter-packet delay ` +
        `(${packetDelay} ms), or packets are asked for before they are sent. Raise it.`,
    );
  }
  return warnings;
}
