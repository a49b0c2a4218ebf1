// Chooses a stream's packet size. Unless the program names one, the camera's own size is kept if
// the path carries it, and lowered if not: by test packets when the stream opens, or later by the
// frames themselves, for a camera whose test packets are missing or misleading.

import {
  negotiatePacketSize,
  readPacketSize,
  type SizeSteps,
  STANDARD_PACKET_SIZE,
  testPacketArrives,
  type TestPacketWatch,
  writePacketSize,
} from "../../transport/control/packet_size.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import type { RegisterAccess } from "../../transport/genicam/port.ts";
import type { Connection } from "../connection/connection.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import { type Frame, reportOf } from "./frame.ts";
import type { StreamInfo } from "./stream_types.ts";

/** What choosing needs of the stream's socket. */
export interface TestSocket {
  /** The MTU of its interface, if that is known. */
  mtu: number | undefined;
  /** Makes room for test packets of up to this size. */
  prepare(size: number): Promise<unknown>;
  arrives: TestPacketWatch;
}

/** The largest test packet worth trying: no switch or network card carries more. */
const LARGEST_PROBE = 16384;
/** The same where the interface's MTU is unknown. A larger one might arrive in fragments. */
const BLIND_PROBE = 9000;
/** No camera's manual allows less. A smaller size is what a reset left in the register. */
const SMALLEST_MEANT = 220;
/** The sizes to fall back to, one after the other, when only whole frames can show what fits. */
const FALLBACK_SIZES = [STANDARD_PACKET_SIZE, 1400, 1200, 1000, 800, 576, 300];
/** Once packets of this size have come, it takes this many blocked frames in a row to doubt it. */
const FRAMES_TO_DOUBT = 3;
const JUMBO_ADVICE = "Larger packets need a larger MTU on every port and switch on the way.";

/** The core does not call one frame of two or three packets blocked, since chance could do that. */
function lacksEveryJumboPacket(
  frame: Frame,
  { packetSize, payloadSize }: StreamInfo,
): boolean {
  const { missing, overflow } = reportOf(frame);
  if (overflow === "host") return false;
  return packetSize > STANDARD_PACKET_SIZE && missing.length === 1 && missing[0].first === 1 &&
    missing[0].last >= Math.max(2, Math.floor(payloadSize / packetSize));
}

export class PacketSizeChoice {
  /** Whether any test packet has reached the socket. */
  testPacketArrived = false;
  readonly #camera: Connection;
  readonly #registers: RegisterAccess;
  readonly #wanted: StreamSettings["packetSize"];
  #sizeHasWorked = false;
  #blockedInARow = 0;

  constructor(camera: Connection, registers: RegisterAccess, wanted: StreamSettings["packetSize"]) {
    this.#camera = camera;
    this.#registers = registers;
    this.#wanted = wanted;
  }

  /** Sets the size. It is always written: some cameras ignore the register until it has been. */
  async choose(socket: TestSocket): Promise<void> {
    const wanted = this.#wanted;
    if (typeof wanted === "number") return await this.#setAsAsked(wanted, socket);
    const { mtu = Infinity } = socket;
    if (wanted === "auto") {
      const size = await this.#negotiate(
        Math.min(socket.mtu ?? BLIND_PROBE, LARGEST_PROBE),
        socket,
      );
      if (this.testPacketArrived) return;
      return this.#camera.warn(`No test packet arrived, so the packet size stays ${size}.`);
    }
    let found = await readPacketSize(this.#registers);
    if (found < SMALLEST_MEANT) {
      found = await writePacketSize(this.#registers, STANDARD_PACKET_SIZE);
    }
    const size = await this.#negotiate(Math.min(found, mtu), socket);
    if (size >= found) return;
    const excess = found > mtu ? `the interface's MTU of ${mtu}` : "what the path carries";
    this.#camera.warn(
      `Packet size ${found} is above ${excess} and was lowered to ${size}. ${JUMBO_ADVICE}`,
    );
  }

  /** Call for each frame. Returns a smaller size to try if the frames show that theirs is too large. */
  judgeFrame(frame: Frame, info: StreamInfo): number | undefined {
    const firstSign = !this.#sizeHasWorked && lacksEveryJumboPacket(frame, info);
    if (frame.reason !== "payload-blocked" && !firstSign) {
      this.#sizeHasWorked ||= frame.ok;
      this.#blockedInARow = 0;
      return undefined;
    }
    if (typeof this.#wanted === "number") return undefined;
    if (++this.#blockedInARow < (this.#sizeHasWorked ? FRAMES_TO_DOUBT : 1)) return undefined;
    return FALLBACK_SIZES.find((smaller) => smaller < info.packetSize);
  }

  /** With the camera stopped: sets a size of at most `limit`. False if it takes none so small. */
  async fallBack(limit: number, socket: TestSocket): Promise<boolean> {
    const blocked = await readPacketSize(this.#registers);
    const size = await this.#negotiate(limit, socket);
    this.#sizeHasWorked = false;
    this.#blockedInARow = 0;
    if (size >= blocked) return false;
    this.#camera.warn(
      `Packets of ${blocked} bytes do not arrive, so the packet size was lowered to ${size}. ` +
        JUMBO_ADVICE,
    );
    return true;
  }

  async #negotiate(limit: number, socket: TestSocket): Promise<number> {
    await socket.prepare(limit);
    const steps = await this.#readSteps();
    const { size, probed } = await negotiatePacketSize(
      this.#registers,
      limit,
      socket.arrives,
      steps,
    );
    this.testPacketArrived ||= probed;
    this.#sizeHasWorked = probed;
    return size;
  }

  async #readSteps(): Promise<SizeSteps | undefined> {
    const { nodes } = this.#camera;
    const { min, inc } = await nodes.describe("GevSCPSPacketSize").catch(skipFault) ?? {};
    return min === undefined || !inc ? undefined : { min: Number(min), inc: Number(inc) };
  }

  async #setAsAsked(wanted: number, socket: TestSocket): Promise<void> {
    const camera = this.#camera;
    const size = await writePacketSize(this.#registers, wanted);
    if (size !== wanted) camera.warn(`The camera made packet size ${wanted} into ${size}.`);
    if (socket.mtu !== undefined && size > socket.mtu) {
      const excess = `Packet size ${size} is above the interface's MTU of ${socket.mtu}`;
      return camera.warn(`${excess}, so packets will be lost. ${JUMBO_ADVICE}`);
    }
    await socket.prepare(size);
    this.testPacketArrived = await testPacketArrives(this.#registers, socket.arrives, 1);
    if (this.testPacketArrived) return;
    const fitting = await this.#negotiate(size, socket);
    await writePacketSize(this.#registers, size);
    if (!this.testPacketArrived || fitting >= size) return;
    camera.warn(
      `Test packets of ${size} bytes do not reach this host, so frames will fail. The path ` +
        `carries ${fitting}: give that packet size, or leave it out.`,
    );
  }
}
