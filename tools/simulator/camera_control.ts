import { decodeAction } from "../../transport/protocol/action.ts";
import type { Endpoint } from "../../transport/protocol/address.ts";
import { u16, u32, words } from "../../transport/common/bytes.ts";
import {
  Command,
  type CommandPacket,
  DEVICE_TEXTS,
  DISCOVERY_ACK_BYTES,
} from "../../transport/protocol/gvcp.ts";
import { IpConfig, IpRegister } from "../../transport/protocol/ip_registers.ts";
import {
  channelRegister,
  PacketSizeBit,
  Privilege,
  Register,
  TimestampControl,
} from "../../transport/protocol/registers.ts";
import { Status } from "../../transport/protocol/status.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import type { CameraClock } from "./camera_clock.ts";
import type { CameraMemory } from "./camera_memory.ts";
import type { SimulatedCameraOptions } from "./camera_options.ts";
import type { CameraStream } from "./camera_stream.ts";
import type { CameraTriggers } from "./camera_triggers.ts";
import { Feature, SENSOR_SIZE } from "./camera_xml.ts";
import { TEST_IMAGE_FORMATS } from "./test_image.ts";

const MAX_MEMORY_BYTES = 536;
const PACKET_SIZES = [220, 16384] as const;
const SHAPE: number[] = [Feature.width, Feature.height, Feature.pixelFormat, Feature.chunkMode];
const READ_ONLY: number[] = [
  Feature.payloadSize,
  Register.capability,
  Register.controllerIp,
  Register.controllerPort,
  Register.streamSourcePort,
];

export interface Reply {
  status: number;
  payload?: Uint8Array;
}

/** The parts of the camera on which commands act. */
interface CameraParts {
  memory: CameraMemory;
  clock: CameraClock;
  streams: CameraStream[];
  triggers: CameraTriggers;
}

type FireTestPacket = (size: number, mayFragment: boolean, now: number, channel: number) => void;

/** Carries out acknowledged commands: privilege, heartbeat, and what each register sets off. */
export class CameraControl {
  controller: Endpoint | undefined;
  #heardAt = 0;
  readonly #options: SimulatedCameraOptions;
  readonly #memory: CameraMemory;
  readonly #clock: CameraClock;
  readonly #streams: CameraStream[];
  readonly #triggers: CameraTriggers;
  readonly #fireTestPacket: FireTestPacket;

  constructor(
    options: SimulatedCameraOptions,
    { memory, clock, streams, triggers }: CameraParts,
    fireTestPacket: FireTestPacket,
  ) {
    this.#options = options;
    this.#memory = memory;
    this.#clock = clock;
    this.#streams = streams;
    this.#triggers = triggers;
    this.#fireTestPacket = fireTestPacket;
  }

  get expiresAt(): number {
    return this.controller ? this.#heardAt + this.#memory.get(Register.heartbeatTimeout) : Infinity;
  }

  release(): void {
    this.controller = undefined;
    const { privilege, streamPort, messagePort, controllerIp, controllerPort } = Register;
    for (const address of [privilege, messagePort, controllerIp, controllerPort]) {
      this.#memory.set(address, 0);
    }
    for (const [channel, stream] of this.#streams.entries()) {
      this.#memory.set(channelRegister(streamPort, channel), 0);
      stream.abort();
    }
    this.#triggers.stop();
  }

  /** Undefined for no reply. */
  execute(command: CommandPacket, from: Endpoint, now: number): Reply | undefined {
    const { code, payload } = command;
    this.#memory.set(Register.ptpStatus, this.#clock.ptpState(now));
    const inControl = from.ip === this.controller?.ip && from.port === this.controller.port;
    if (inControl) this.#heardAt = now;
    if (code === Command.discovery) return this.#read(0, DISCOVERY_ACK_BYTES);
    if (code === Command.forceIp) return this.#forceIp(payload);
    if (code === Command.action) return this.#action(command, now);
    if (!inControl && this.#memory.get(Register.privilege) & Privilege.exclusive) {
      return { status: Status.accessDenied };
    }
    if (payload.length === 0 || payload.length % 4 !== 0) {
      return { status: Status.invalidParameter };
    }
    const fields = Array.from({ length: payload.length / 4 }, (_, i) => u32(payload, 4 * i));
    switch (code) {
      case Command.readRegister: {
        const status = fields.map((address) => this.#check(address, 4)).find(Boolean);
        return status ? { status } : { status: 0, payload: words(...fields.map(this.#value)) };
      }
      case Command.readMemory: {
        const { status, payload: data } = this.#read(fields[0], u16(payload, 6));
        return { status, payload: data && Uint8Array.of(...words(fields[0]), ...data) };
      }
      case Command.writeRegister: {
        const pairs = fields.flatMap((address, i) => i % 2 ? [] : [[address, fields[i + 1] ?? 0]]);
        return this.#writeAll(pairs, 1, from, now);
      }
      case Command.writeMemory: {
        const pairs = fields.slice(1).map((value, i) => [fields[0] + 4 * i, value]);
        return this.#writeAll(pairs, 4, from, now);
      }
      default:
        return { status: Status.notImplemented };
    }
  }

  readonly #value = (address: number): number =>
    address === Feature.payloadSize && !this.#options.xml
      ? this.#streams[0].sensor.payloadSize
      : this.#memory.get(address);

  #check(address: number, length: number): number {
    if (address % 4 !== 0 || length % 4 !== 0) return Status.badAlignment;
    if (length > MAX_MEMORY_BYTES) return Status.invalidParameter;
    return this.#memory.exists(address) ? Status.success : Status.invalidAddress;
  }

  #read(address: number, length: number): Reply {
    const status = this.#check(address, length);
    if (status) return { status };
    const values = Array.from({ length: length / 4 }, (_, i) => this.#value(address + 4 * i));
    return { status, payload: words(...values) };
  }

  #forceIp(payload: Uint8Array): Reply | undefined {
    const ours = u16(payload, 2) === this.#memory.get(Register.macHigh) &&
      u32(payload, 4) === this.#memory.get(Register.macHigh + 4);
    if (!ours) return undefined;
    if (this.controller) return { status: Status.accessDenied };
    this.#memory.set(Register.currentIp, u32(payload, 20));
    this.#memory.set(Register.subnetMask, u32(payload, 36));
    this.#memory.set(Register.gateway, u32(payload, 52));
    return { status: Status.success };
  }

  /** Like a real camera, it acts only while some program controls it. */
  #action(command: CommandPacket, now: number): Reply | undefined {
    const action = decodeAction(command);
    if (!action || !this.controller) return undefined;
    const status = this.#triggers.handleAction(action, now);
    return status === undefined ? undefined : { status };
  }

  /** The stream channel whose copy of `register` is at `address`, or -1. */
  #channelOf(address: number, register: number): number {
    return this.#streams.findIndex((_, channel) => channelRegister(register, channel) === address);
  }

  #writeAll(pairs: number[][], unit: number, from: Endpoint, now: number): Reply {
    for (const [done, [address, value]] of pairs.entries()) {
      const status = this.#check(address, 4) || this.#write(address, value, from, now);
      if (status) return { status, payload: words(done * unit) };
    }
    return { status: Status.success, payload: words(pairs.length * unit) };
  }

  #write(address: number, value: number, from: Endpoint, now: number): number {
    const { controller } = this;
    const denied = controller
      ? controller.ip !== from.ip || controller.port !== from.port
      : address !== Register.privilege;
    if (denied) return Status.accessDenied;
    const sized = this.#channelOf(address, Register.packetSize);
    if (sized >= 0) return this.#writePacketSize(value, now, sized);
    const isFeature = address >= Feature.width;
    const status = isFeature && this.#options.xml ? 0 : this.#vet(address, value);
    if (status) return status;
    this.#memory.set(address, value);
    if (!isFeature || !this.#options.xml) this.#act(address, value, from, now);
    return Status.success;
  }

  #vet(address: number, value: number): number {
    // Link-local is a camera's last resort, and cannot be switched off.
    if (address === IpRegister.config) {
      return value & IpConfig.linkLocal ? Status.success : Status.invalidParameter;
    }
    const isUrl = address >= Register.firstUrl && address < Register.interfaceCount;
    if (address < DEVICE_TEXTS.userName[0] || isUrl || READ_ONLY.includes(address)) {
      return Status.writeProtected;
    }
    if (SHAPE.includes(address) && this.#streams.some(({ acquiring }) => acquiring)) {
      return Status.accessDenied;
    }
    const valid = address === Feature.pixelFormat
      ? TEST_IMAGE_FORMATS.some((name) => PIXEL_FORMATS.get(name) === value)
      : address === Feature.width || address === Feature.height
      ? value > 0 && value <= SENSOR_SIZE
      : address !== Feature.framePeriodNs || value >= 10_000;
    return valid ? Status.success : Status.invalidParameter;
  }

  #act(address: number, value: number, from: Endpoint, now: number): void {
    if ((value & 0xFFFF) === 0) {
      this.#streams[this.#channelOf(address, Register.streamPort)]?.abort();
    }
    switch (address) {
      case Register.privilege:
        if ((value & (Privilege.control | Privilege.exclusive)) === 0) return this.release();
        this.controller = from;
        this.#heardAt = now;
        this.#memory.set(Register.controllerIp, from.ip);
        return this.#memory.set(Register.controllerPort, from.port);
      case Register.timestampControl:
        if (value & TimestampControl.latch) this.#clock.latch(now);
        return value & TimestampControl.reset ? this.#clock.reset(now) : undefined;
      case Feature.ptpEnable:
        return this.#clock.setPtp(value !== 0, now);
      case Feature.ptpLatch:
        return this.#clock.latchPtp(now);
      case Feature.acquire:
        for (const part of [...this.#streams, this.#triggers]) {
          value ? part.start(now) : part.stop();
        }
        return;
      case Feature.triggerSoftware:
        return this.#triggers.trigger(now);
      case Feature.reservePercent:
      case Feature.reserveAccumulation:
        return this.#streams.forEach((stream) => stream.applyReserveRegisters());
    }
  }

  #writePacketSize(value: number, now: number, channel: number): number {
    const { packetSizeStep = 1, refusesOddPacketSize } = this.#options.quirks;
    const asked = value & 0xFFFF;
    if (refusesOddPacketSize && asked % packetSizeStep !== 0) return Status.badAlignment;
    const rounded = asked - asked % packetSizeStep;
    const size = Math.min(Math.max(rounded, PACKET_SIZES[0]), PACKET_SIZES[1]);
    this.#memory.set(
      channelRegister(Register.packetSize, channel),
      value & PacketSizeBit.doNotFragment | size,
    );
    if (value & PacketSizeBit.fireTest) {
      this.#fireTestPacket(size, !(value & PacketSizeBit.doNotFragment), now, channel);
    }
    return Status.success;
  }
}
