// What the producer says about a camera, alike in an interface's list and on the open device.

import { parseIp } from "../../../transport/protocol/address.ts";
import { address, enumeration, type Feature, integer, mac, text } from "../features/feature.ts";
import { Info, type InfoTable, TRANSPORT_TYPE } from "../standard.ts";
import { ACCESS_STATUSES, type AccessStatus, type ListedCamera } from "./camera_search.ts";

/** The version of the standard that gigerx speaks. */
export const GIGE_VISION_VERSION = { major: 2, minor: 0 } as const;

type StatusSource = () => AccessStatus | Promise<AccessStatus>;

export function deviceInfo(
  camera: ListedCamera,
  status: StatusSource,
  tickFrequency: () => number,
): InfoTable {
  const { id, vendor, model, serialNumber, userName, version } = camera;
  return {
    0: () => Info.string(id),
    1: () => Info.string(vendor),
    2: () => Info.string(model),
    3: () => Info.string(TRANSPORT_TYPE),
    4: () => Info.string(`${vendor} ${model} (${userName || serialNumber || camera.address})`),
    5: async () => Info.int32(ACCESS_STATUSES.indexOf(await status())),
    6: () => Info.string(userName),
    7: () => Info.string(serialNumber),
    8: () => Info.string(version),
    9: () => tickFrequency() > 0 ? Info.uint64(tickFrequency()) : undefined,
  };
}

export function deviceFeatures(camera: () => ListedCamera, status: StatusSource): Feature[] {
  return [
    text("DeviceID", () => camera().id),
    text("DeviceVendorName", () => camera().vendor),
    text("DeviceModelName", () => camera().model),
    text("DeviceSerialNumber", () => camera().serialNumber),
    text("DeviceUserID", () => camera().userName),
    enumeration("DeviceAccessStatus", ACCESS_STATUSES, status),
    integer("DeviceTLVersionMajor", () => GIGE_VISION_VERSION.major),
    integer("DeviceTLVersionMinor", () => GIGE_VISION_VERSION.minor),
    mac("GevDeviceMACAddress", () => camera().mac),
    address("GevDeviceIPAddress", () => parseIp(camera().ip)),
    address("GevDeviceSubnetMask", () => parseIp(camera().subnetMask)),
    address("GevDeviceGateway", () => parseIp(camera().gateway)),
  ];
}
