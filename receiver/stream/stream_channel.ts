import type { Endpoint } from "../../transport/protocol/address.ts";
import { ignoreRefusal } from "../../transport/control/control_session.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { interfaceMtu } from "../../transport/network/interfaces.ts";
import {
  negotiatePacketSize,
  readPacketSize,
  writePacketSize,
} from "../../transport/control/packet_size.ts";
import { EXTENDED_IDS, MULTI_PART, Register } from "../../transport/protocol/registers.ts";
import type { WorkerClient } from "../../transport/common/worker_rpc.ts";
import type { Connection } from "../connection/connection.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import type { StreamRoute } from "./stream_route.ts";
import type { StreamApi } from "./worker/stream_worker.ts";

/** No switch or network card carries more. */
const LARGEST_PROBE = 16384;
/** Where the interface's MTU is unknown, a larger test packet might arrive in fragments. */
const BLIND_PROBE = 9000;

/** The camera's side of a stream: its channel registers and its acquisition. */
export class StreamChannel {
  packetSize = 0;
  /** The camera's inter-packet delay in ms. */
  packetDelay = 0;
  /** Where datagrams that keep a firewall open go. */
  traversalTarget: Endpoint | undefined;
  readonly #camera: Connection;
  readonly #settings: StreamSettings;
  readonly #worker: WorkerClient<StreamApi>;
  readonly #route: StreamRoute;
  readonly #port: number;

  constructor(
    camera: Connection,
    settings: StreamSettings,
    worker: WorkerClient<StreamApi>,
    route: StreamRoute,
    port: number,
  ) {
    this.#camera = camera;
    this.#settings = settings;
    this.#worker = worker;
    this.#route = route;
    this.#port = port;
  }

  /** Points the camera at our socket and settles the packet size. Returns the payload size. */
  async open(): Promise<number> {
    const camera = this.#camera;
    if (!camera.monitor) await this.#point();
    await this.#openFirewall();
    this.packetSize = camera.monitor
      ? await readPacketSize(camera)
      : await this.#choosePacketSize();
    const ticks = await camera.readRegister(Register.packetDelay).catch(ignoreRefusal);
    this.packetDelay = camera.tickFrequency > 0 ? (ticks ?? 0) * 1000 / camera.tickFrequency : 0;
    return await this.#lock();
  }

  /** Sets a reconnected camera up as it was. Returns the payload size. */
  async reopen(): Promise<number> {
    await this.#point();
    await writePacketSize(this.#camera, this.packetSize);
    return await this.#lock();
  }

  async start(): Promise<void> {
    if (!this.#camera.monitor) await this.#camera.nodes.execute("AcquisitionStart");
  }

  /** Does what it can: the camera may be gone. */
  async close(): Promise<void> {
    const camera = this.#camera;
    if (camera.monitor) return;
    const steps = [
      () => camera.nodes.execute("AcquisitionStop"),
      () => this.#setIfPresent("TLParamsLocked", 0),
      // Some cameras keep their block ids, and stale packets, until the port is 0.
      () => camera.writeRegister(Register.streamPort, 0),
    ];
    for (const step of steps) {
      if (await step().catch((error: GigeError) => error.code) === "timeout") return;
    }
  }

  async #point(): Promise<void> {
    const camera = this.#camera;
    const { interPacketDelay, frameTransmissionDelay, extendedIds, multiPart } = this.#settings;
    await this.#setBit(Register.streamConfig, EXTENDED_IDS, multiPart || extendedIds);
    await this.#setBit(Register.channelConfig, MULTI_PART, multiPart);
    if (interPacketDelay !== undefined) {
      await camera.writeRegister(Register.packetDelay, interPacketDelay);
    }
    if (frameTransmissionDelay !== undefined) {
      await camera.nodes.set("GevSCFTD", frameTransmissionDelay);
    }
    await camera.writeRegister(Register.streamDestination, this.#route.destination);
    await camera.writeRegister(Register.streamPort, this.#port);
  }

  async #lock(): Promise<number> {
    const { nodes, monitor, journal } = this.#camera;
    if (!monitor && !journal.has("AcquisitionMode")) {
      // Many cameras start in single-frame mode; one that has no choice streams anyway.
      await this.#setIfPresent("AcquisitionMode", "Continuous").catch(() => {});
    }
    if (!monitor) await this.#setIfPresent("TLParamsLocked", 1);
    return Number(await nodes.get("PayloadSize"));
  }

  async #openFirewall(): Promise<void> {
    if (this.#settings.firewallTraversalInterval === 0) return;
    const { ip } = this.#camera.endpoint;
    const source = await this.#camera.readRegister(Register.streamSourcePort).catch(ignoreRefusal);
    // Cameras that do not say have been seen to send from the port that they send to.
    const port = (source ?? 0) & 0xFFFF || this.#port;
    if (ip === this.#route.socket.interfaceIp && port === this.#port) return;
    this.traversalTarget = { ip, port };
    await this.#worker.call("openFirewall", this.traversalTarget);
  }

  async #choosePacketSize(): Promise<number> {
    const camera = this.#camera;
    const wanted = this.#settings.packetSize;
    const mtu = interfaceMtu(this.#route.socket.interfaceIp);
    if (wanted === "auto") return await this.#probe(Math.min(mtu ?? BLIND_PROBE, LARGEST_PROBE));
    const size = wanted ? await writePacketSize(camera, wanted) : await readPacketSize(camera);
    if (wanted && size !== wanted) {
      camera.warn(`The camera made packet size ${wanted} into ${size}.`);
    }
    if (mtu === undefined || size <= mtu) return size;
    const excess = `Packet size ${size} is above the interface's MTU of ${mtu}`;
    const advice = "Raise the MTU to use jumbo packets.";
    camera.warn(`${excess}${wanted ? ", so packets will be lost" : " and was lowered"}. ${advice}`);
    return wanted ? size : await writePacketSize(camera, mtu - mtu % 4);
  }

  async #probe(limit: number): Promise<number> {
    const camera = this.#camera;
    await this.#worker.call("configure", limit, 1 << 20);
    const { size, probed } = await negotiatePacketSize(
      camera,
      limit,
      (size) => this.#worker.call("awaitTestPacket", camera.endpoint.ip, size),
    );
    if (!probed) {
      camera.warn(
        `No test packet arrived, so the packet size stays ${size}. If no frame arrives ` +
          "either, check the firewall.",
      );
    }
    return size;
  }

  async #setBit(address: number, bit: number, on: boolean | undefined): Promise<void> {
    if (on === undefined) return;
    try {
      const value = await this.#camera.readRegister(address);
      await this.#camera.writeRegister(address, (on ? value | bit : value & ~bit) >>> 0);
    } catch (error) {
      ignoreRefusal(error);
      if (!on) return;
      const what = bit === MULTI_PART ? "multi-part payloads" : "extended ids";
      throw new GigeError("unsupported", `This camera has no ${what}. Leave that option out.`);
    }
  }

  async #setIfPresent(name: string, value: number | string): Promise<void> {
    if (this.#camera.nodes.has(name)) await this.#camera.nodes.set(name, value);
  }
}
