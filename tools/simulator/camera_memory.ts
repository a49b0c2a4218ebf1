import { zipSync } from "npm:fflate@0.8.4";
import { u32 } from "../../transport/common/bytes.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { DEVICE_TEXTS } from "../../transport/protocol/gvcp.ts";
import { HAS_USER_NAME } from "../../transport/protocol/ip_registers.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import {
  Capability,
  channelRegister,
  EXTENDED_IDS,
  MULTI_PART,
  Register,
} from "../../transport/protocol/registers.ts";
import { networkRegisters } from "./camera_network.ts";
import { type SimulatedCameraOptions, TICKS_PER_MS } from "./camera_options.ts";
import { cameraXml, Feature } from "./camera_xml.ts";
import { TEST_IMAGE_FORMATS } from "./test_image.ts";

const XML_ADDRESS = 0x7F00_0000;
const BOOTSTRAP_END = 0xA000;

/** The simulated camera's address space, as big-endian words. */
export class CameraMemory {
  readonly #words = new Map<number, number>();
  readonly #options: SimulatedCameraOptions;
  #description: Uint8Array | undefined;

  constructor(options: SimulatedCameraOptions, ip: number) {
    this.#options = options;
    if (!TEST_IMAGE_FORMATS.some((name) => name === options.pixelFormat)) {
      throw new GigeError(
        "bad-parameter",
        `The simulated camera has no pixel format ${options.pixelFormat}. ` +
          `Choose one of ${TEST_IMAGE_FORMATS.join(", ")}.`,
      );
    }
    const serial = Array.from(options.serialNumber, (char) => char.charCodeAt(0));
    const capabilities = Object.values<number>(Capability).reduce(
      (all, bit) => all | bit,
      HAS_USER_NAME,
    );
    const initial: [number, number][] = [
      [Register.version, 0x0002_0000],
      [Register.deviceMode, 0x8000_0001],
      // A locally administered MAC address, which differs with the serial number.
      [Register.macHigh, 0x0267],
      [Register.macHigh + 4, serial.reduce((hash, code) => hash * 31 + code >>> 0, 0)],
      ...networkRegisters(ip, options.startIp),
      [Register.interfaceCount, 1],
      [Register.linkSpeed, options.linkMbps],
      [Register.messageChannelCount, 1],
      [Register.streamChannelCount, options.streamChannels ?? 1],
      [Register.actionSignalCount, 1],
      [Register.streamCapability, 0xC000_0000],
      [Register.capability, capabilities & ~(options.quirks.noResend ? Capability.resend : 0)],
      [Register.heartbeatTimeout, 3000],
      [Register.tickFrequencyLow, TICKS_PER_MS * 1000],
      [Register.streamConfig, options.extendedIds ? EXTENDED_IDS : 0],
      [Register.packetSize, options.packetSize],
      [Register.packetDelay, options.packetDelayTicks],
      [Register.channelCapability, MULTI_PART],
      [Feature.width, options.width],
      [Feature.height, options.height],
      [Feature.pixelFormat, PIXEL_FORMATS.get(options.pixelFormat)!],
      [Feature.exposure, 1000],
      [Feature.framePeriodNs, Math.min(Math.round(1e9 / options.fps), 0xFFFF_FFFF)],
      [Feature.frameDelay, options.frameDelayTicks],
      [Feature.reservePercent, 10],
      [Feature.reserveAccumulation, 10],
    ];
    for (let channel = 0; channel < (options.streamChannels ?? 1); channel++) {
      for (const [address, value] of initial) this.set(channelRegister(address, channel), value);
    }
    this.#setText(DEVICE_TEXTS.vendor, "gigerx");
    this.#setText(DEVICE_TEXTS.model, "Emulator");
    this.#setText(DEVICE_TEXTS.version, "1");
    this.#setText(DEVICE_TEXTS.serialNumber, options.serialNumber);
    this.#setText(DEVICE_TEXTS.userName, options.userName ?? "");
  }

  get(address: number): number {
    if (address === Register.firstUrl) this.#describe();
    if (address >= XML_ADDRESS && address < XML_ADDRESS + this.#describe().length) {
      return u32(this.#describe(), address - XML_ADDRESS);
    }
    return this.#words.get(address) ?? 0;
  }

  set(address: number, value: number): void {
    this.#words.set(address, value >>> 0);
  }

  exists(address: number): boolean {
    return this.#options.xml !== undefined || address < BOOTSTRAP_END ||
      address >= Feature.width && address < Feature.end ||
      address >= XML_ADDRESS && address < XML_ADDRESS + this.#describe().length + 512;
  }

  /** Built on first use: a run on the virtual clock never needs it. */
  #describe(): Uint8Array {
    if (this.#description) return this.#description;
    const { xml, quirks } = this.#options;
    let file = xml ?? new TextEncoder().encode(cameraXml(this.#options.ptpNames));
    if (quirks.zippedXml) file = zipSync({ "camera.xml": file });
    const url = (quirks.url ?? "Local:{name};{address};{length}")
      .replace("{name}", file[0] === 0x50 && file[1] === 0x4B ? "camera.zip" : "camera.xml")
      .replace("{address}", XML_ADDRESS.toString(16))
      .replace("{length}", file.length.toString(16));
    this.#setText([Register.firstUrl, 512], url);
    return this.#description = file;
  }

  #setText([address, size]: readonly [number, number], text: string): void {
    const bytes = new TextEncoder().encode(text).subarray(0, size);
    for (let at = 0; at < bytes.length; at += 4) this.set(address + at, u32(bytes, at));
  }
}
