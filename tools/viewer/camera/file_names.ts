import type { DeviceInfo } from "../../../mod.ts";

/** The start of a file's name: the camera and the local time. It is safe on every system. */
export function fileStem({ model, serialNumber }: DeviceInfo, now: Date = new Date()): string {
  const camera = `${model} ${serialNumber}`.match(/[A-Za-z\d]+/g)?.join("-") ?? "camera";
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  const time = local.toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
  return `${camera}-${time}`;
}
