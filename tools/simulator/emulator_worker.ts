import type { Endpoint } from "../../transport/protocol/address.ts";
import { openSocket } from "../../transport/sockets/open_socket.ts";
import type { PacketSocket } from "../../transport/sockets/packet_socket.ts";
import { serve } from "../../transport/common/worker_rpc.ts";
import type { CameraTally } from "./camera_stream.ts";
import { EmulatorLoop, type LoopOptions } from "./emulator_loop.ts";
import type { LinkOptions, LinkTally } from "./link.ts";

/** The emulator's state, and what it has done so far. */
export interface EmulatorStatus extends CameraTally, LinkTally {
  controlled: boolean;
  acquiring: boolean;
  commandsExecuted: number;
  eventsAcknowledged: number;
}

const sockets: PacketSocket[] = [];
let loop: EmulatorLoop;
let running: Promise<void> | undefined;
let stopped = false;
/** The loop blocks, so the owner counts its calls here to make it look at the message queue. */
let callsWaiting: Int32Array;

async function run(): Promise<void> {
  while (!stopped) {
    const waiting = loop.turn();
    if (waiting) await waiting;
    if (Atomics.load(callsWaiting, 0) > 0) await new Promise((resolve) => setTimeout(resolve));
  }
}

const api = {
  async start(
    options: LoopOptions,
    at: Endpoint,
    discoverable: boolean,
    calls: Int32Array,
  ): Promise<number> {
    callsWaiting = calls;
    try {
      for (const bind of [{ ip: discoverable ? 0 : at.ip, port: at.port }, { ...at, port: 0 }]) {
        sockets.push(
          await openSocket("auto", { bind, interfaceIp: at.ip, broadcast: discoverable }),
        );
      }
      sockets[0].configure(1500, 4 << 20);
      loop = new EmulatorLoop(options, at.ip, sockets[0], sockets[1]);
    } catch (error) {
      await api.stop();
      throw error;
    }
    setTimeout(() => running = run());
    return sockets[0].port;
  },

  status(): EmulatorStatus {
    Atomics.sub(callsWaiting, 0, 1);
    const { controlled, stream, commandsExecuted, eventsAcknowledged } = loop.camera;
    const state = { controlled, acquiring: stream.acquiring, commandsExecuted, eventsAcknowledged };
    return { ...stream.tally, ...loop.link.tally, ...state };
  },

  register(address: number): number {
    Atomics.sub(callsWaiting, 0, 1);
    return loop.camera.memory.get(address);
  },

  setLink(link: Partial<LinkOptions>): void {
    Atomics.sub(callsWaiting, 0, 1);
    Object.assign(loop.link.options, link);
  },

  async stop(): Promise<void> {
    stopped = true;
    await running;
    for (const socket of sockets) socket.close();
  },
};

export type EmulatorApi = typeof api;

serve(api);
