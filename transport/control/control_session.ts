import {
  type Endpoint,
  formatEndpoint,
  formatIp,
  GVCP_PORT,
  isLoopback,
} from "../protocol/address.ts";
import { u32 } from "../common/bytes.ts";
import { ControlClient, type ControlLink, type ControlTimeouts } from "./control_client.ts";
import { GigeError, PylonCode } from "../common/errors.ts";
import { decodeDeviceInfo, type DeviceInfo, DISCOVERY_ACK_BYTES } from "../protocol/gvcp.ts";
import { type HeartbeatNotice, startHeartbeat } from "./heartbeat.ts";
import { Capability, ControlConfig, Privilege, Register } from "../protocol/registers.ts";
import { type DatagramSocket, openDatagramSocket } from "../sockets/datagram_socket.ts";
import { Status } from "../protocol/status.ts";

export type AccessMode = "Monitor" | "Control" | "Exclusive";

export interface ControlSettings extends ControlTimeouts {
  accessMode: AccessMode;
  heartbeatTimeout: number;
  /** How long to keep asking, in ms, while another program has control. */
  waitForControl: number;
}

/** What the bootstrap registers say of a camera. */
export interface Identity {
  info: DeviceInfo;
  capability: number;
  littleEndian: boolean;
  tickFrequency: number;
}

const BRIEF = { timeout: 100, retries: 1 };

/** One socket's whole conversation with a camera, which knows its controller by that socket. */
export class ControlSession {
  readonly client: ControlClient;
  readonly #settings: ControlSettings;
  readonly #socket: DatagramSocket;
  readonly #link: ControlLink;
  #capability = 0;
  #stopHeartbeat: (() => void) | undefined;

  private constructor(camera: Endpoint, settings: ControlSettings, socket: DatagramSocket) {
    this.#settings = settings;
    this.#socket = socket;
    this.#link = {
      name: camera.port === GVCP_PORT ? formatIp(camera.ip) : formatEndpoint(camera),
      send: (bytes: Uint8Array): void => socket.send(bytes, camera),
      now: (): number => performance.now(),
      after(ms: number, action: () => void): () => void {
        const timer = setTimeout(action, ms);
        return () => clearTimeout(timer);
      },
    };
    this.client = new ControlClient(this.#link, settings);
  }

  static async open(camera: Endpoint, settings: ControlSettings): Promise<ControlSession> {
    const bind = { ip: isLoopback(camera.ip) ? 0x7F00_0001 : 0, port: 0 };
    const socket = await openDatagramSocket(bind, (bytes, from) => {
      if (from.ip === camera.ip) session.client.handleDatagram(bytes);
    });
    const session = new ControlSession(camera, settings, socket);
    return session;
  }

  async identify(): Promise<Identity> {
    const bootstrap = await this.client.discover().catch((error: GigeError) => {
      if (error.code !== "timeout") return this.client.readMemory(0, DISCOVERY_ACK_BYTES);
      const message = `No camera answers at ${this.#link.name}. Check its power, cable and ` +
        'address; "gigerx discover" lists the cameras in reach.';
      throw new GigeError("timeout", message, error);
    });
    const padded = new Uint8Array(DISCOVERY_ACK_BYTES);
    padded.set(bootstrap.subarray(0, DISCOVERY_ACK_BYTES));
    const mode = u32(padded, Register.deviceMode);
    this.#capability = await this.#optional(Register.capability);
    const high = await this.#optional(Register.tickFrequencyHigh);
    return {
      info: decodeDeviceInfo(padded)!,
      capability: this.#capability,
      // A mode of 0 was never filled in, and such devices are big-endian.
      littleEndian: mode !== 0 && mode < 0x8000_0000,
      tickFrequency: high * 2 ** 32 + await this.#optional(Register.tickFrequencyLow),
    };
  }

  /** Takes control and starts the heartbeat. Returns the heartbeat timeout now in force. */
  async acquire(notify: (notice: HeartbeatNotice) => void): Promise<number> {
    this.suspend();
    const giveUpAt = performance.now() + this.#settings.waitForControl;
    while (!await this.#tryPrivilege()) {
      if (performance.now() >= giveUpAt) throw await this.#inUse();
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    this.#stopHeartbeat = (): void => {};
    await this.#tolerate(Register.heartbeatTimeout, this.#settings.heartbeatTimeout);
    const timeout = await this.#optional(Register.heartbeatTimeout) || 3000;
    const ownPort = this.#capability & Capability.controllerAddress ? this.#socket.port : undefined;
    this.#stopHeartbeat = startHeartbeat(this.client, this.#link, { timeout, ownPort, notify });
    await this.#enableExtras();
    return timeout;
  }

  /** Stops the heartbeat without a word to the camera. */
  suspend(): void {
    this.#stopHeartbeat?.();
    this.#stopHeartbeat = undefined;
  }

  /** Stops the stream and gives up control, quickly, whether or not the camera answers. */
  async release(): Promise<void> {
    if (!this.#stopHeartbeat) return;
    this.suspend();
    for (const address of [Register.streamPort, Register.privilege]) {
      await this.client.writeRegister(address, 0, BRIEF).catch(() => {});
    }
  }

  async close(): Promise<void> {
    await this.release();
    await this.#socket.close();
  }

  async #tryPrivilege(): Promise<boolean> {
    const exclusive = this.#settings.accessMode === "Exclusive";
    try {
      const privilege = exclusive ? Privilege.exclusive : Privilege.control;
      await this.client.writeRegister(Register.privilege, privilege);
      return true;
    } catch (error) {
      const { code, status } = error as GigeError;
      if (status === Status.accessDenied) return false;
      // Some cameras ignore a stranger's write instead of refusing it.
      if (code === "timeout" && await this.client.readRegister(Register.privilege)) return false;
      throw error;
    }
  }

  async #inUse(): Promise<GigeError> {
    const ip = await this.#optional(Register.controllerIp);
    return new GigeError(
      "camera-in-use",
      `The camera at ${this.#link.name} is controlled by another program` +
        `${ip ? ` on ${formatIp(ip)}` : ""} (pylon's 0xE1018006). Close that program; if it ` +
        "crashed, wait a few seconds, or set WaitForControl.",
      { status: Status.accessDenied, pylonCode: PylonCode.statusBase + Status.accessDenied },
    );
  }

  async #enableExtras(): Promise<void> {
    const wanted = (["pendingAck", "extendedStatus", "extendedStatus2"] as const)
      .reduce(
        (bits, name) => bits | (this.#capability & Capability[name] && ControlConfig[name]),
        0,
      );
    if (wanted === 0) return;
    const config = await this.#optional(Register.controlConfig);
    await this.#tolerate(Register.controlConfig, (config | wanted) >>> 0);
  }

  #optional(address: number): Promise<number> {
    return this.client.readRegister(address).catch((error) => ignoreRefusal(error) ?? 0);
  }

  #tolerate(address: number, value: number): Promise<void> {
    return this.client.writeRegister(address, value).catch(ignoreRefusal);
  }
}

/** For `catch`: a camera's refusal means that an optional register is absent. */
export function ignoreRefusal(error: unknown): undefined {
  if (!(error instanceof GigeError && error.code === "camera-status")) throw error;
}
