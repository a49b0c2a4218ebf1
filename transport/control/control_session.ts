// This folder speaks the control protocol (GVCP) with one camera: commands and their retries
// (control_client.ts), taking and giving up control (this file), the heartbeat, events and the
// stop sequence. All of that runs in the control worker (control_worker.ts), so that a busy caller
// cannot miss a heartbeat. Only discovery.ts and packet_size.ts run on the caller's thread.

import { type Endpoint, formatEndpoint, formatIp, GVCP_PORT } from "../protocol/address.ts";
import type { ControlLog } from "../capture/control_log.ts";
import { u32 } from "../common/bytes.ts";
import {
  ControlClient,
  type ControlLink,
  type ControlTimeouts,
  type RetryPolicy,
} from "./control_client.ts";
import { GigeError, PylonCode } from "../common/errors.ts";
import { decodeDeviceInfo, type DeviceInfo, DISCOVERY_ACK_BYTES } from "../protocol/gvcp.ts";
import type { CameraEndpoint } from "../network/interfaces.ts";
import { openCameraSocket } from "./query.ts";
import { type HeartbeatNotice, startHeartbeat } from "./heartbeat.ts";
import { Capability, ControlConfig, Privilege, Register } from "../protocol/registers.ts";
import { type DatagramSocket, requireNetAccess } from "../sockets/datagram_socket.ts";
import { Status } from "../protocol/status.ts";
import { ignoreRefusal, readOptional, retryRefused } from "./refusals.ts";
import { sendWrites, type StopPlan, stopWrites } from "./stop_sequence.ts";

export type AccessMode = "Monitor" | "Control" | "Exclusive";

export interface ControlSettings extends ControlTimeouts {
  accessMode: AccessMode;
  heartbeatTimeout: number;
  /** How long to keep asking, in ms, while another program has control. */
  waitForControl: number;
}

/** What a camera tells anyone who asks, even while another program has exclusive access. */
export interface Identity {
  info: DeviceInfo;
  littleEndian: boolean;
}

/** Releasing must not hold up an exit for long if the camera is gone. */
const WHILE_RELEASING: RetryPolicy = { timeout: 100, retries: 2 };
/** The standard's heartbeat timeout in ms, assumed if the camera will not report its own. */
const STANDARD_HEARTBEAT_TIMEOUT = 3000;

/** The control socket for one camera. A camera knows its controller by that socket's address. */
export class ControlSession {
  readonly client: ControlClient;
  /** Until the camera's description is read, only the first stream channel can be closed. */
  stopPlan: StopPlan = { writes: [], streamChannels: 1 };
  /** True from a stop sequence until the next write. Releasing then need not repeat it. */
  stopped = false;
  readonly #camera: Endpoint;
  readonly #settings: ControlSettings;
  readonly #socket: DatagramSocket;
  readonly #link: ControlLink;
  /** Set before control is asked for, since the camera may grant it although its ack is lost. */
  #mayHaveControl = false;
  #stopHeartbeat: (() => void) | undefined;

  private constructor(
    camera: Endpoint,
    settings: ControlSettings,
    socket: DatagramSocket,
    send: ControlLink["send"],
  ) {
    this.#camera = camera;
    this.#settings = settings;
    this.#socket = socket;
    this.#link = {
      name: camera.port === GVCP_PORT ? formatIp(camera.ip) : formatEndpoint(camera),
      send,
      now: (): number => performance.now(),
      after(ms: number, action: () => void): () => void {
        const timer = setTimeout(action, ms);
        return () => clearTimeout(timer);
      },
    };
    this.client = new ControlClient(this.#link, settings);
  }

  static async open(
    camera: CameraEndpoint,
    settings: ControlSettings,
    log?: ControlLog,
  ): Promise<ControlSession> {
    requireNetAccess(camera);
    const socket = await openCameraSocket(camera.ip, camera.via, (bytes, from) => {
      if (from.ip !== camera.ip) return;
      log?.noteAnswer(bytes, from, local, unixMs());
      session.client.handleDatagram(bytes);
    });
    const local = { ip: 0, port: socket.port };
    const unixMs = (): number => performance.timeOrigin + performance.now();
    const session = new ControlSession(camera, settings, socket, (bytes) => {
      log?.noteCommand(bytes, local, camera, unixMs());
      socket.send(bytes, camera);
    });
    return session;
  }

  get cameraIp(): number {
    return this.#camera.ip;
  }

  async identify(): Promise<Identity> {
    const bootstrap = await this.client.discover().catch((error: GigeError) => {
      if (error.code === "camera-status") return this.client.readMemory(0, DISCOVERY_ACK_BYTES);
      if (error.code !== "timeout") throw error;
      throw new GigeError("timeout", `No camera answers at ${this.#link.name}.`, error);
    });
    const padded = new Uint8Array(DISCOVERY_ACK_BYTES);
    padded.set(bootstrap.subarray(0, DISCOVERY_ACK_BYTES));
    const mode = u32(padded, Register.deviceMode);
    // The top bit means big-endian. Devices that leave the whole register at 0 are big-endian too.
    return { info: decodeDeviceInfo(padded)!, littleEndian: mode !== 0 && mode < 0x8000_0000 };
  }

  /**
   * Takes control and starts the heartbeat, or throws `camera-in-use`. Returns the heartbeat
   * timeout that the camera accepted.
   */
  async takeControl(notify: (notice: HeartbeatNotice) => void): Promise<number> {
    const { client } = this;
    this.abandon();
    this.stopped = false;
    this.#mayHaveControl = true;
    if (!await this.#requestPrivilege()) {
      this.#mayHaveControl = false;
      throw await this.#inUseError();
    }
    const wanted = this.#settings.heartbeatTimeout;
    await retryRefused(() => client.writeRegister(Register.heartbeatTimeout, wanted))
      .catch(ignoreRefusal);
    const timeout = await readOptional(client, Register.heartbeatTimeout) ||
      Math.min(wanted, STANDARD_HEARTBEAT_TIMEOUT);
    const capability = await readOptional(client, Register.capability);
    const reportsController = capability !== undefined && capability & Capability.controllerAddress;
    const ownPort = reportsController ? await this.#portSeenByCamera() : undefined;
    this.#stopHeartbeat = startHeartbeat(client, this.#link, { timeout, ownPort, notify });
    await this.#configureProtocol(capability);
    return timeout;
  }

  /** Reads a register with one short try. Commands go one at a time, and the heartbeat must not wait. */
  peek(address: number): Promise<number> {
    const { readTimeout, heartbeatTimeout } = this.#settings;
    const timeout = Math.min(readTimeout, heartbeatTimeout / 8);
    return this.client.readRegister(address, { timeout, retries: 0 });
  }

  /** For a lost camera: stops the heartbeat, and sends the camera nothing, now or on closing. */
  abandon(): void {
    this.#stopHeartbeat?.();
    this.#stopHeartbeat = undefined;
    this.#mayHaveControl = false;
  }

  /** Runs the stop sequence, and keeps control. */
  async stopAcquisition(): Promise<void> {
    this.stopped = await sendWrites(this.client, stopWrites(this.stopPlan));
  }

  /** Cancels every waiting command, runs the stop sequence, and gives up control. Never throws. */
  async release(closeMessageChannel: boolean): Promise<void> {
    this.client.cancelAll(new GigeError("closed", "The camera is closed. Open it again."));
    if (!this.#mayHaveControl) return;
    this.abandon();
    const writes = this.stopped ? [] : stopWrites(this.stopPlan);
    if (closeMessageChannel) writes.push({ address: Register.messagePort, value: 0 });
    await sendWrites(this.client, writes, WHILE_RELEASING);
    await sendWrites(this.client, [{ address: Register.privilege, value: 0 }], WHILE_RELEASING);
  }

  closeSocket(): Promise<void> {
    return this.#socket.close();
  }

  /** False if another program has control. */
  async #requestPrivilege(): Promise<boolean> {
    const exclusive = this.#settings.accessMode === "Exclusive";
    try {
      const privilege = exclusive ? Privilege.exclusive : Privilege.control;
      await retryRefused(
        () => this.client.writeRegister(Register.privilege, privilege),
        ({ status }) => status === Status.busy,
      );
      return true;
    } catch (error) {
      const { code, status } = error as GigeError;
      if (status === Status.accessDenied) return false;
      // Some cameras ignore a write from a program that lacks control, instead of refusing it.
      if (code !== "timeout") throw error;
      const held = await this.client.readRegister(Register.privilege).then(
        (privilege) => privilege !== 0,
        (refusal: GigeError) => refusal.status === Status.accessDenied,
      );
      if (held) return false;
      throw error;
    }
  }

  /** Behind address translation, this differs from our socket's own port. */
  async #portSeenByCamera(): Promise<number | undefined> {
    const register = await readOptional(this.client, Register.controllerPort);
    return register ? register & 0xFFFF : undefined;
  }

  async #inUseError(): Promise<GigeError> {
    const ip = await this.client.readRegister(Register.controllerIp).catch(() => undefined);
    return new GigeError(
      "camera-in-use",
      `The camera at ${this.#link.name} is controlled by another program` +
        `${ip ? ` on ${formatIp(ip)}` : ""} (pylon's 0xE1018006). Close that program; if it ` +
        "crashed, wait a few seconds, or set WaitForControl.",
      { status: Status.accessDenied, pylonCode: PylonCode.statusBase + Status.accessDenied },
    );
  }

  /**
   * Turns on the optional acks and statuses that the camera offers. Also turns its heartbeat check
   * on: if an earlier program left that off, the camera would stay ours for good after a kill.
   */
  async #configureProtocol(capability: number | undefined): Promise<void> {
    const found = await readOptional(this.client, Register.controlConfig);
    if (found === undefined) return;
    let config = found & ~ControlConfig.heartbeatOff;
    for (const name of ["pendingAck", "extendedStatus", "extendedStatus2"] as const) {
      if (capability !== undefined && capability & Capability[name]) config |= ControlConfig[name];
    }
    if (config >>> 0 === found) return;
    await this.client.writeRegister(Register.controlConfig, config >>> 0).catch(ignoreRefusal);
  }
}
