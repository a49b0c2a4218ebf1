// The control conversation runs in this worker, so that a busy caller cannot miss a heartbeat.

import type { Endpoint } from "../protocol/address.ts";
import {
  ControlSession,
  type ControlSettings,
  type Identity,
  ignoreRefusal,
} from "./control_session.ts";
import type { EventItem } from "../protocol/gvcp.ts";
import type { HeartbeatNotice } from "./heartbeat.ts";
import { openMessageChannel } from "./message_channel.ts";
import { Register } from "../protocol/registers.ts";
import type { DatagramSocket } from "../sockets/datagram_socket.ts";
import { emit, serve } from "../common/worker_rpc.ts";

export type ControlNotice = HeartbeatNotice | { type: "event"; event: EventItem };

const SIGNALS: Deno.Signal[] = Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM"];
const EVENT_ACK_TIMEOUT = 200;
const EVENT_RETRIES = 3;

let session: ControlSession;
let cameraIp = 0;
let events: DatagramSocket | undefined;
const listeners = new Map<Deno.Signal, () => void>();

function stopListening(): void {
  for (const [signal, listener] of listeners) Deno.removeSignalListener(signal, listener);
  listeners.clear();
}

/** Lets go of the camera, then raises the signal again so that it has its usual effect. */
function releaseOn(signal: Deno.Signal): void {
  let releasing = false;
  listeners.set(signal, async () => {
    if (releasing) return;
    releasing = true;
    await session.release();
    stopListening();
    Deno.kill(Deno.pid, signal);
  });
  Deno.addSignalListener(signal, listeners.get(signal)!);
}

const api = {
  async open(camera: Endpoint, settings: ControlSettings, releaseOnSignal: boolean): Promise<void> {
    cameraIp = camera.ip;
    session = await ControlSession.open(camera, settings);
    if (releaseOnSignal) SIGNALS.forEach(releaseOn);
  },
  identify: (): Promise<Identity> => session.identify(),
  acquire: (): Promise<number> => session.acquire(emit<ControlNotice>),
  suspend: (): void => session.suspend(),
  readRegister: (address: number): Promise<number> => session.client.readRegister(address),
  writeRegister: (address: number, value: number): Promise<void> =>
    session.client.writeRegister(address, value),
  readMemory: (address: number, length: number): Promise<Uint8Array> =>
    session.client.readMemory(address, length),
  writeMemory: (address: number, bytes: Uint8Array): Promise<void> =>
    session.client.writeMemory(address, bytes),

  async openEvents(localIp: number): Promise<void> {
    const { client } = session;
    await events?.close();
    const forward = (event: EventItem): void => emit<ControlNotice>({ type: "event", event });
    events = await openMessageChannel(localIp, cameraIp, forward);
    await client.writeRegister(Register.messageDestination, localIp);
    await client.writeRegister(Register.messageTimeout, EVENT_ACK_TIMEOUT).catch(ignoreRefusal);
    await client.writeRegister(Register.messageRetries, EVENT_RETRIES).catch(ignoreRefusal);
    await client.writeRegister(Register.messagePort, events.port);
    const source = await client.readRegister(Register.messageSourcePort).catch(ignoreRefusal);
    // Opens a stateful firewall for the events.
    events.send(new Uint8Array(8), { ip: cameraIp, port: (source ?? 0) & 0xFFFF });
  },

  /** `done` wakes an owner that is about to exit and cannot wait for a message. */
  async close(done?: Int32Array): Promise<void> {
    if (events) {
      const once = { timeout: 100, retries: 0 };
      await session.client.writeRegister(Register.messagePort, 0, once).catch(() => {});
    }
    await session?.close();
    await events?.close();
    stopListening();
    if (!done) return;
    Atomics.store(done, 0, 1);
    Atomics.notify(done, 0);
  },
};

export type ControlApi = typeof api;

serve(api);
