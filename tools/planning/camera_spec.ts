import { GigeError } from "../../transport/common/errors.ts";
import { bitsPerPixel } from "../../transport/protocol/leader.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import type { CameraDemand } from "./plan.ts";

/** Reads a camera written like 1920x1080:Mono8@30. */
export function parseCameraSpec(text: string): CameraDemand {
  const match = /^([1-9]\d{0,5})x([1-9]\d{0,5}):(\w+)@(\d+(?:\.\d+)?)$/i.exec(text.trim());
  if (!match) {
    throw new GigeError(
      "bad-parameter",
      `${JSON.stringify(text)} does not describe a camera. Write it like 1920x1080:Mono8@30.`,
    );
  }
  const [, width, height, format, rate] = match;
  const known = [...PIXEL_FORMATS].find(([name]) => name.toLowerCase() === format.toLowerCase());
  if (!known) {
    throw new GigeError(
      "bad-parameter",
      `There is no pixel format ${format}. Use a name such as Mono8, Mono12p, BayerRG8 or RGB8.`,
    );
  }
  const payloadBytes = Math.ceil(Number(width) * Number(height) * bitsPerPixel(known[1]) / 8);
  return { payloadBytes, frameRate: Number(rate) };
}
