// What the control conversation shows of one camera.

import { type Endpoint, formatEndpoint } from "../../transport/protocol/address.ts";
import { fieldText, u32 } from "../../transport/common/bytes.ts";
import {
  type AckPacket,
  Command,
  type CommandPacket,
  DEVICE_TEXTS,
  PENDING_ACK,
} from "../../transport/protocol/gvcp.ts";
import { Capability, Privilege, Register } from "../../transport/protocol/registers.ts";
import { isError, Status } from "../../transport/protocol/status.ts";
import type { Datagram } from "../capture/datagrams.ts";
import { type Exchange, HeartbeatWatch, type Silence } from "./heartbeat_watch.ts";
import { rounded } from "./histogram.ts";
import type { CameraReport } from "./report.ts";
import { RequestIds } from "./request_ids.ts";
import { Occurrences } from "./stream_tally.ts";

/** Registers from here on are the vendor's; AcquisitionStart is among them. */
const VENDOR_REGISTERS = 0xA000;
const CHANNEL_STRIDE = 0x40;
const KEPT_REGISTERS = new Set<number>([
  ...Object.values(Register),
  ...[1, 2, 3].map((channel) => Register.streamPort + channel * CHANNEL_STRIDE),
]);
const MAX_CLIENTS = 64;
/** A shorter time between two files is the ordinary time between two packets. */
const SHORTEST_SKIP_MS = 200;
const IN_CONTROL = Privilege.control | Privilege.exclusive;

/** Where a stream channel was pointed, and when. */
export interface Start {
  destinationIp: number | undefined;
  port: number;
  hostIp: number;
  atMs: number;
  packetNumbers: number[];
}

export class Device {
  readonly endpoint: Endpoint;
  /** Bootstrap registers, as last read or written. */
  readonly registers = new Map<number, number>();
  readonly texts: Partial<Record<keyof typeof DEVICE_TEXTS, string>> = {};
  /** Who asked for the discovery ack, if there was one. */
  discovered: { hostIp: number; packetNumber: number } | undefined;
  /** Acks other than discovery's. */
  acks = 0;
  commands = 0;
  readonly resendRequests = new Occurrences();
  /** Commands that the host sent and the capture lacks, going by their request ids. */
  readonly unseenCommands = new Occurrences();
  hostIp = 0;
  /** Of the host's commands. Windows starts it at 128, other systems at 64. */
  hostTimeToLive = 0;
  lastWriteMs = -Infinity;
  /** The latest opening of the stream channel, and the latest that a vendor write followed. */
  opened: Start | undefined;
  start: Start | undefined;
  readonly denied = new Occurrences();
  grantedAfterDenial = false;
  readonly heartbeat: HeartbeatWatch = new HeartbeatWatch(() => this.#heartbeatTimeoutMs);
  /** The longest time for which commands drew no ack. */
  unresponsive: Silence | undefined;

  #firstUnanswered: Exchange | undefined;
  /** The latest read of the privilege register that showed someone in control. */
  #lastReader: Exchange | undefined;
  #openedAt = 0;
  readonly #requestIds = new RequestIds();
  readonly #pending = new Map<string, CommandPacket>();

  constructor(endpoint: Endpoint) {
    this.endpoint = endpoint;
  }

  /** The host port to which a stream channel sends; 0 if closed or unknown. */
  streamPort(channel: number): number {
    return (this.registers.get(Register.streamPort + channel * CHANNEL_STRIDE) ?? 0) & 0xFFFF;
  }

  handleCommand(command: CommandPacket, datagram: Datagram): void {
    const client = `${datagram.sourceIp}:${datagram.sourcePort}`;
    const sent = { client, atMs: datagram.timeMs, packetNumber: datagram.number };
    const isResend = command.code === Command.packetResend;
    // Resend requests are left out: a receiver may number them across its cameras.
    const unseen = isResend ? 0 : this.#requestIds.add(client, command.requestId);
    this.unseenCommands.add(unseen, datagram.number);
    if (this.#controller?.client === client) this.heartbeat.beat(sent, unseen);
    if (isResend) {
      this.#requestIds.restart(client);
      return this.resendRequests.add(1, datagram.number);
    }
    if (command.code === Command.discovery) return;
    this.commands++;
    this.hostIp = datagram.sourceIp;
    this.hostTimeToLive = datagram.timeToLive;
    if (command.flags & 1) this.#firstUnanswered ??= sent;
    this.#noteUnanswered(sent);
    if (this.#pending.size >= MAX_CLIENTS) this.#pending.clear();
    this.#pending.set(client, { ...command, payload: command.payload.slice() });
  }

  handleAck(ack: AckPacket, datagram: Datagram): void {
    if (ack.code === Command.discovery + 1) return this.#keepMemory(0, ack.payload);
    const client = `${datagram.destinationIp}:${datagram.destinationPort}`;
    const sent = { client, atMs: datagram.timeMs, packetNumber: datagram.number };
    this.acks++;
    this.#firstUnanswered = undefined;
    const command = this.#pending.get(client);
    if (ack.code === PENDING_ACK || command?.requestId !== ack.requestId) return;
    this.#pending.delete(client);
    const { code, payload } = command;
    const isWrite = code === Command.writeRegister || code === Command.writeMemory;
    if (ack.status === Status.accessDenied) this.#deny(sent, isWrite, u32(payload, 0));
    if (isError(ack.status)) return;
    if (code === Command.readMemory) this.#keepMemory(u32(payload, 0), ack.payload.subarray(4));
    for (let at = 0; at + 4 <= payload.length; at += 4) {
      if (code === Command.readRegister && at + 4 <= ack.payload.length) {
        this.#read(u32(payload, at), u32(ack.payload, at), sent);
      } else if (code === Command.writeRegister && at % 8 === 4) {
        this.#write(u32(payload, at - 4), u32(payload, at), sent);
      } else if (code === Command.writeMemory && at > 0) {
        this.#write(u32(payload, 0) + at - 4, u32(payload, at), sent);
      }
    }
  }

  /** A controller that falls silent for good leaves a gap too. */
  finish(endMs: number): void {
    this.heartbeat.endPause(endMs);
  }

  /** The capture may lack whatever was sent in the `ms` before its next packet. */
  skip(ms: number): void {
    this.#requestIds.forget();
    if (ms < SHORTEST_SKIP_MS) return;
    this.heartbeat.skip(ms);
    this.#lastReader = undefined;
    this.#firstUnanswered = undefined;
  }

  /** The capture is complete only from `nowMs` on. */
  forgetPauses(nowMs: number): void {
    this.skip(nowMs - (this.#controller?.atMs ?? nowMs));
    this.heartbeat.gaps = [];
    this.heartbeat.longestPauseMs = this.unresponsive = undefined;
  }

  report(): CameraReport {
    const { registers, texts, heartbeat: { longestPauseMs } } = this;
    const capability = registers.get(Register.capability);
    const high = registers.get(Register.tickFrequencyHigh) ?? 0;
    return {
      address: formatEndpoint(this.endpoint),
      vendor: texts.vendor || null,
      model: texts.model || null,
      serialNumber: texts.serialNumber || null,
      supportsResend: capability === undefined ? null : (capability & Capability.resend) !== 0,
      tickFrequency: high * 2 ** 32 + (registers.get(Register.tickFrequencyLow) ?? 0) || null,
      heartbeatTimeoutMs: registers.get(Register.heartbeatTimeout) ?? null,
      longestCommandGapMs: longestPauseMs === undefined ? null : rounded(longestPauseMs),
    };
  }

  get #controller(): Exchange | undefined {
    return this.heartbeat.controller;
  }

  get #heartbeatTimeoutMs(): number | undefined {
    const switchedOff = (this.registers.get(Register.controlConfig) ?? 0) & 1;
    return switchedOff ? Infinity : this.registers.get(Register.heartbeatTimeout);
  }

  #noteUnanswered(sent: Exchange): void {
    const first = this.#firstUnanswered;
    if (!first || sent.atMs - first.atMs <= (this.unresponsive?.lengthMs ?? 0)) return;
    const packetNumbers = [first.packetNumber, sent.packetNumber];
    this.unresponsive = { fromMs: first.atMs, lengthMs: sent.atMs - first.atMs, packetNumbers };
  }

  /** To the controller, "access denied" may only mean that a feature is locked for now. */
  #deny(sent: Exchange, isWrite: boolean, address: number): void {
    const isController = this.#controller?.client === sent.client;
    if (isController && this.heartbeat.awaitsOutcome) {
      this.heartbeat.settle("lost");
      this.heartbeat.controller = this.#lastReader = undefined;
    } else if (isWrite && address === Register.privilege || !isController && this.#isOutsider()) {
      this.denied.add(1, sent.packetNumber);
      this.grantedAfterDenial = false;
    }
  }

  /** Someone else is known to be in control, or the very first command was refused. */
  #isOutsider(): boolean {
    return this.#controller !== undefined || this.acks === this.denied.count + 1;
  }

  #read(address: number, value: number, sent: Exchange): void {
    this.#keepRegister(address, value);
    if (address !== Register.privilege) return;
    if (value & IN_CONTROL) {
      if (this.#controller?.client === sent.client) this.heartbeat.settle("kept");
      // A capture that starts late knows the controller only by its repeated heartbeat.
      else if (!this.#controller && this.#lastReader?.client === sent.client) {
        this.heartbeat.controller = sent;
      }
      this.#lastReader = sent;
    } else if (!this.#controller && this.#lastReader?.client === sent.client) {
      // One heartbeat before a pause and one after it, in a capture that starts late.
      this.heartbeat.controller = this.#lastReader;
      this.heartbeat.endPause(sent.atMs, sent.packetNumber);
      this.heartbeat.settle("lost");
      this.heartbeat.controller = this.#lastReader = undefined;
    } else if (this.#controller) {
      this.#lastReader = undefined;
      if (this.#controller.client !== sent.client) this.heartbeat.endPause(sent.atMs);
      this.heartbeat.settle("lost");
      this.heartbeat.controller = undefined;
    }
  }

  #write(address: number, value: number, sent: Exchange): void {
    this.lastWriteMs = sent.atMs;
    if (address === Register.privilege) {
      if (value & IN_CONTROL) this.grantedAfterDenial = true;
      if (this.#controller && this.#controller.client !== sent.client) {
        this.heartbeat.endPause(sent.atMs);
        this.heartbeat.settle("lost");
      }
      this.heartbeat.controller = value & IN_CONTROL ? sent : undefined;
      this.#lastReader = undefined;
    } else if (this.#controller?.client === sent.client) this.heartbeat.settle("kept");
    else if (this.registers.get(Register.privilege) !== 0) this.heartbeat.controller ??= sent;
    if (address === Register.streamPort) this.#openedAt = sent.packetNumber;
    this.#keepRegister(address, value);
    if (address >= VENDOR_REGISTERS && this.streamPort(0) !== 0 && this.#openedAt > 0) {
      if (this.start?.packetNumbers[0] === this.#openedAt) return;
      this.start = this.#opening(sent.atMs, [this.#openedAt, sent.packetNumber]);
    }
    const setsDestination = address === Register.streamPort ||
      address === Register.streamDestination;
    if (setsDestination && this.streamPort(0) !== 0) {
      this.opened = this.#opening(sent.atMs, [sent.packetNumber]);
    }
  }

  #opening(atMs: number, packetNumbers: number[]): Start {
    const destinationIp = this.registers.get(Register.streamDestination);
    return { destinationIp, port: this.streamPort(0), hostIp: this.hostIp, atMs, packetNumbers };
  }

  #keepRegister(address: number, value: number): void {
    if (KEPT_REGISTERS.has(address)) this.registers.set(address, value);
  }

  /** Keeps the registers and texts that a stretch of the camera's memory holds. */
  #keepMemory(address: number, bytes: Uint8Array): void {
    for (let at = 0; at + 4 <= bytes.length; at += 4) {
      this.#keepRegister(address + at, u32(bytes, at));
    }
    for (const [name, [start, size]] of Object.entries(DEVICE_TEXTS)) {
      if (start < address || start + size > address + bytes.length) continue;
      const text = fieldText(bytes.subarray(start - address, start - address + size));
      this.texts[name as keyof typeof DEVICE_TEXTS] = text;
    }
  }
}
