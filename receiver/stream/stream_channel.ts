// The camera's end of a stream: the registers of one stream channel.

import type { Endpoint } from "../../transport/protocol/address.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import { GigeError } from "../../transport/common/errors.ts";
import type { RegisterAccess } from "../../transport/genicam/port.ts";
import { interfaceMtu } from "../../transport/network/interfaces.ts";
import { readPacketSize, writePacketSize } from "../../transport/control/packet_size.ts";
import {
  ChannelConfig,
  channelRegister,
  EXTENDED_IDS,
  MULTI_PART,
  Register,
} from "../../transport/protocol/registers.ts";
import type { Connection } from "../connection/connection.ts";
import type { StreamPath } from "../investigation/stream_path.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import { PacketSizeChoice, type TestSocket } from "./packet_size_choice.ts";
import { askForLittleEndian, sendsBigEndian } from "./pixel_order_setup.ts";
import type { StreamRoute } from "./stream_route.ts";
import type { StreamWorker } from "./worker/stream_worker.ts";

const TEST_QUEUE_BYTES = 1 << 20;
/** Modes in which gigerx would get no frames, or no resends. Another program may have left them on. */
const UNUSABLE_MODES = ChannelConfig.allInPackets | ChannelConfig.otherResendDestination;

/** Features that choose the channel for which PayloadSize and GevSCFTD stand. */
const CHANNEL_SELECTORS = ["GevStreamChannelSelector", "DeviceStreamChannelSelector"];

export class StreamChannel {
  readonly index: number;
  /** The camera's registers, with those that `Register` lists for channel 0 moved to this one. */
  readonly registers: RegisterAccess;
  readonly sizeChoice: PacketSizeChoice;
  /** 0 until the channel has been opened. */
  packetSize = 0;
  /** Where to send the datagrams that keep a firewall open for the stream. */
  traversalTarget: Endpoint | undefined;
  readonly #camera: Connection;
  readonly #settings: StreamSettings;
  readonly #worker: StreamWorker;
  #route!: StreamRoute;
  #port = 0;
  /** The inter-packet delay in ticks, as last read. Undefined if the camera will not say. */
  #delayTicks: number | undefined;
  /** False for a camera whose port and destination registers do not read back as written. */
  #readsBack = false;

  constructor(
    camera: Connection,
    index: number,
    settings: StreamSettings,
    worker: StreamWorker,
  ) {
    this.#camera = camera;
    this.index = index;
    this.#settings = settings;
    this.#worker = worker;
    this.registers = {
      readRegister: (address) => camera.readRegister(this.#at(address)),
      writeRegister: (address, value) => camera.writeRegister(this.#at(address), value),
      readMemory: (address, length) => camera.readMemory(address, length),
      writeMemory: (address, bytes) => camera.writeMemory(address, bytes),
    };
    this.sizeChoice = new PacketSizeChoice(camera, this.registers, settings.packetSize);
  }

  /** The camera's inter-packet delay in ms. */
  get packetDelay(): number {
    const { tickFrequency } = this.#camera;
    return this.#delayTicks && tickFrequency ? this.#delayTicks * 1000 / tickFrequency : 0;
  }

  async checkExists(): Promise<void> {
    if (this.index === 0) return;
    const count = await this.#camera.readOptional(Register.streamChannelCount) || 1;
    if (this.index < count) return;
    const has = count === 1 ? "only stream channel 0" : `stream channels 0 to ${count - 1}`;
    throw new GigeError(
      "bad-parameter",
      `This camera has ${has}, not ${this.index}. Change StreamChannel.`,
    );
  }

  /**
   * Makes the camera send to our socket at `port`, and sets the packet size. Opening it again
   * restores the packet size and delay that were last in force.
   */
  async open(route: StreamRoute, port: number): Promise<void> {
    this.#route = route;
    this.#port = port;
    const { monitor } = this.#camera;
    if (!monitor) {
      await this.#configure();
      await askForLittleEndian(this.#camera, this.#at(Register.packetSize));
      await this.#setDestination();
    }
    this.traversalTarget = undefined;
    await this.#openFirewall(await this.#readSourcePort());
    if (!monitor && this.packetSize > 0) await writePacketSize(this.registers, this.packetSize);
    else if (!monitor) await this.#choosePacketSizeAndAddress();
  }

  /** With the camera stopped: makes the next start use a smaller size. False if there is none. */
  async lowerPacketSize(limit: number): Promise<boolean> {
    await this.#setDestination();
    const lowered = await this.sizeChoice.fallBack(limit, this.#testSocket);
    this.packetSize = await readPacketSize(this.registers);
    return lowered;
  }

  /** How this channel was set up, for the investigation of a silent stream. */
  describePath(payloadSize: number): StreamPath {
    const { destination, socket, outerIp } = this.#route;
    return {
      cameraIp: this.#camera.endpoint.ip,
      channel: this.index,
      localIp: socket.interfaceIp,
      outerIp,
      destination: { ip: destination, port: this.#port },
      readsBack: this.#readsBack || this.#camera.monitor,
      testPacketArrived: this.sizeChoice.testPacketArrived,
      payloadSize,
      pausesPerFrame: this.packetDelay * payloadSize / this.packetSize,
    };
  }

  /** Closes this channel alone, and leaves the acquisition as it is. */
  async close(): Promise<void> {
    if (this.#route) await this.registers.writeRegister(Register.streamPort, 0);
  }

  /** Reads all that the receiver must know and that a write can change. */
  async readSizes(): Promise<{ payloadSize: number; packetSize: number; bigEndian: boolean }> {
    this.packetSize = await readPacketSize(this.registers);
    this.#delayTicks = await this.#camera.readOptional(this.#at(Register.packetDelay));
    await this.#openFirewall(await this.#readSourcePort());
    const payloadSize = Number(await this.#selected(() => this.#camera.nodes.get("PayloadSize")));
    const bigEndian = await sendsBigEndian(this.#camera, this.#at(Register.packetSize));
    return { payloadSize, packetSize: this.packetSize, bigEndian };
  }

  /** For a silent stream. Whether the camera has closed the channel, or redirected it, by itself. */
  async closedByCamera(): Promise<boolean> {
    const camera = this.#camera;
    const sourcePort = await camera.peekRegister(this.#at(Register.streamSourcePort));
    if (sourcePort) await this.#openFirewall(sourcePort);
    return this.#readsBack && await this.#differsFromWritten((at) => camera.peekRegister(at));
  }

  #at(address: number): number {
    return channelRegister(address, this.index);
  }

  /** Runs `work` with the camera's channel selectors on this channel. */
  async #selected<T>(work: () => Promise<T>, selectors = CHANNEL_SELECTORS): Promise<T> {
    const { nodes, streamChannels } = this.#camera;
    const [name, ...rest] = selectors.filter((name) => nodes.has(name));
    if (name === undefined || streamChannels === 1 && this.index === 0) return await work();
    const { access, entries } = await nodes.describe(name);
    const inner = (): Promise<T> => this.#selected(work, rest);
    if (access !== "RW") return await inner();
    return await nodes.withSelector(name, entries?.[this.index] ?? this.index, inner);
  }

  async #configure(): Promise<void> {
    const { interPacketDelay, frameTransmissionDelay, extendedIds, multiPart } = this.#settings;
    await this.#setBit(Register.streamConfig, EXTENDED_IDS, multiPart || extendedIds);
    await this.#setBit(Register.channelConfig, MULTI_PART, multiPart);
    const config = await this.#camera.readOptional(this.#at(Register.channelConfig));
    if (config && config & UNUSABLE_MODES) {
      await this.#setBit(Register.channelConfig, UNUSABLE_MODES, false);
    }
    if (typeof interPacketDelay === "number") {
      const ticks = this.#delayTicks ?? interPacketDelay;
      await this.registers.writeRegister(Register.packetDelay, ticks);
    }
    if (frameTransmissionDelay !== undefined) {
      await this.#selected(() => this.#camera.nodes.set("GevSCFTD", frameTransmissionDelay));
    }
  }

  async #setDestination(): Promise<void> {
    await this.registers.writeRegister(Register.streamDestination, this.#route.destination);
    await this.registers.writeRegister(Register.streamPort, this.#port);
    this.#readsBack = !await this.#differsFromWritten((at) => this.#camera.readOptional(at));
  }

  /** Compares with the last write by anyone in this program, which may redirect the stream too. */
  async #differsFromWritten(
    read: (address: number) => Promise<number | undefined>,
  ): Promise<boolean> {
    for (
      const [register, mask] of [[Register.streamPort, 0xFFFF], [Register.streamDestination, -1]]
    ) {
      const address = this.#at(register);
      const value = await read(address);
      const written = this.#camera.lastWritten.get(address);
      if (value !== undefined && written !== undefined && (value ^ written) & mask) return true;
    }
    return false;
  }

  #readSourcePort(): Promise<number | undefined> {
    return this.#camera.readOptional(this.#at(Register.streamSourcePort));
  }

  /** A stateful firewall lets the stream in only after something was sent to its source port. */
  async #openFirewall(sourcePortRegister: number | undefined): Promise<void> {
    if (this.#settings.firewallTraversalInterval === 0) return;
    const { ip } = this.#camera.endpoint;
    const stated = sourcePortRegister && sourcePortRegister & 0xFFFF;
    // Cameras that state no source port have been seen to send from the port that they send to.
    const port = stated || this.traversalTarget?.port || this.#port;
    const isOurOwnSocket = ip === this.#route.socket.interfaceIp && port === this.#port;
    if (isOurOwnSocket || port === this.traversalTarget?.port) return;
    this.traversalTarget = { ip, port };
    await this.#worker.call("openFirewall", this.traversalTarget);
  }

  get #testSocket(): TestSocket {
    return {
      mtu: interfaceMtu(this.#route.socket.interfaceIp),
      prepare: (size) => this.#worker.call("configure", size, TEST_QUEUE_BYTES),
      arrives: (size) => this.#worker.call("awaitTestPacket", this.#camera.endpoint.ip, size),
    };
  }

  /** Behind NAT, a camera that cannot reach us at our outer address may reach our own. */
  async #choosePacketSizeAndAddress(): Promise<void> {
    const route = this.#route;
    const { destination } = route;
    await this.sizeChoice.choose(this.#testSocket);
    const mayChoose = destination === route.outerIp && this.#settings.destinationAddr === undefined;
    if (this.sizeChoice.testPacketArrived || !mayChoose) return;
    route.destination = route.socket.interfaceIp;
    await this.#setDestination();
    await this.sizeChoice.choose(this.#testSocket);
    if (this.sizeChoice.testPacketArrived) return;
    route.destination = destination;
    await this.#setDestination();
  }

  /** Leaves the bit as it is if `on` is undefined. */
  async #setBit(address: number, bit: number, on: boolean | undefined): Promise<void> {
    if (on === undefined) return;
    try {
      const value = await this.registers.readRegister(address);
      await this.registers.writeRegister(address, (on ? value | bit : value & ~bit) >>> 0);
    } catch (error) {
      ignoreRefusal(error);
      if (!on) return;
      const what = bit === MULTI_PART ? "multi-part payloads" : "extended ids";
      throw new GigeError("unsupported", `This camera has no ${what}. Leave that option out.`);
    }
  }
}
