// The entry point of the control worker: the functions that the caller's thread calls, and the
// notices that it gets back. There is one such worker for each open camera.

import type { CapturePlan, HostAddresses } from "../capture/capture_file.ts";
import { CaptureKeeper } from "../capture/capture_keeper.ts";
import type { CameraEndpoint } from "../network/interfaces.ts";
import { ControlSession, type ControlSettings, type Identity } from "./control_session.ts";
import type { EventItem } from "../protocol/gvcp.ts";
import type { HeartbeatNotice } from "./heartbeat.ts";
import { openMessageChannel } from "./message_channel.ts";
import { Register } from "../protocol/registers.ts";
import type { DatagramSocket } from "../sockets/datagram_socket.ts";
import { waitAtMost } from "../common/abort.ts";
import { GigeError } from "../common/errors.ts";
import { emit, serve } from "../common/worker_rpc.ts";
import { ignoreRefusal, readOptional } from "./refusals.ts";
import { sendThroughAdapter } from "../sockets/host.ts";
import { releaseOnSignals } from "./signal_release.ts";
import type { StopPlan } from "./stop_sequence.ts";

export type ControlNotice =
  | HeartbeatNotice
  | { type: "event"; event: EventItem }
  | { type: "warning"; message: string }
  /** A signal arrived. The caller's thread answers with `noteListeners`. */
  | { type: "signal" }
  /** The camera was released for a signal that did not end the process after all. */
  | { type: "survived" };

const EVENT_ACK_TIMEOUT_MS = 200;
const EVENT_RETRIES = 3;
/** The caller's thread counts as blocked if it takes longer than this to answer a signal notice. */
const LISTENER_ANSWER_MS = 300;
/** A camera that keeps asking for more time must not keep a dying process alive. */
const LONGEST_RELEASE_MS = 3000;

const captures = new CaptureKeeper((message) => emit<ControlNotice>({ type: "warning", message }));
let session: ControlSession;
let eventSocket: DatagramSocket | undefined;
let closed = false;
let releasing: Promise<void> | undefined;
/** Set while the process is expected to end. Calls wait for it, so that none restarts the camera. */
let dying: PromiseWithResolvers<void> | undefined;
let stopSignalListeners: (() => Promise<void>) | undefined;
let programListensTo: Deno.Signal[] = [];
let onListenersNoted: (() => void) | undefined;

function release(): Promise<void> {
  return releasing ??= waitAtMost(LONGEST_RELEASE_MS, session.release(eventSocket !== undefined));
}

async function releaseBeforeDeath(): Promise<void> {
  dying ??= Promise.withResolvers();
  try {
    await release();
  } finally {
    await captures.save();
  }
}

function resumeCalls(): void {
  dying?.resolve();
  dying = undefined;
}

/**
 * Runs a command for the caller's thread. While the process is dying, the outcome is held back: an
 * error would otherwise crash the program, and replace the signal's exit status with its own.
 */
async function command<T>(send: () => Promise<T>): Promise<T> {
  if (dying) await dying.promise;
  if (closed) throw new GigeError("closed", "The camera is closed. Open it again.");
  try {
    return await send();
  } finally {
    if (dying) await dying.promise;
  }
}

function write(send: () => Promise<void>): Promise<void> {
  return command(() => {
    session.stopped = false;
    return send();
  });
}

async function programListens(signal: Deno.Signal): Promise<boolean> {
  // A listener added with `once` has removed itself by the time that the answer comes.
  const listenedBefore = programListensTo.includes(signal);
  const answered = new Promise<void>((resolve) => onListenersNoted = resolve);
  emit<ControlNotice>({ type: "signal" });
  await waitAtMost(LISTENER_ANSWER_MS, answered);
  return listenedBefore || programListensTo.includes(signal);
}

async function openEvents(localIp: number, via?: string): Promise<void> {
  const { client, cameraIp } = session;
  await eventSocket?.close();
  const forward = (event: EventItem): void => emit<ControlNotice>({ type: "event", event });
  eventSocket = await openMessageChannel(localIp, cameraIp, forward);
  if (via) sendThroughAdapter({ ip: localIp, port: eventSocket.port }, via);
  await client.writeRegister(Register.messageDestination, localIp);
  await client.writeRegister(Register.messageTimeout, EVENT_ACK_TIMEOUT_MS).catch(ignoreRefusal);
  await client.writeRegister(Register.messageRetries, EVENT_RETRIES).catch(ignoreRefusal);
  await client.writeRegister(Register.messagePort, eventSocket.port);
  const sourcePort = await readOptional(client, Register.messageSourcePort);
  // A stateful firewall lets the events in only after something was sent to their source.
  if (sourcePort) eventSocket.send(new Uint8Array(8), { ip: cameraIp, port: sourcePort & 0xFFFF });
}

const api = {
  /** Called again if the camera comes back at another address. */
  async open(camera: CameraEndpoint, settings: ControlSettings): Promise<void> {
    const previous: ControlSession | undefined = session;
    session = await ControlSession.open(camera, settings, captures.controlLog);
    if (!previous) return;
    session.stopPlan = previous.stopPlan;
    await previous.closeSocket();
  },

  identify: (): Promise<Identity> => command(() => session.identify()),
  takeControl: (): Promise<number> =>
    command(() => {
      releasing = undefined;
      return session.takeControl(emit<ControlNotice>);
    }),
  abandon: (): void => session.abandon(),
  /** Its answer arrives after every notice sent so far. */
  ping(): void {},

  readRegister: (address: number): Promise<number> =>
    command(() => session.client.readRegister(address)),
  peekRegister: (address: number): Promise<number> => command(() => session.peek(address)),
  readMemory: (address: number, length: number): Promise<Uint8Array> =>
    command(() => session.client.readMemory(address, length)),
  writeRegister: (address: number, value: number): Promise<void> =>
    write(() => session.client.writeRegister(address, value)),
  writeMemory: (address: number, bytes: Uint8Array): Promise<void> =>
    write(() => session.client.writeMemory(address, bytes)),

  openEvents: (localIp: number, via?: string): Promise<void> =>
    command(() => openEvents(localIp, via)),

  beginCapture: (plan: CapturePlan): void => captures.begin(plan),
  setCaptureAddresses: (addresses: HostAddresses): void => captures.setAddresses(addresses),
  finishCapture: (): Promise<void> => captures.finish(),

  setStopPlan(plan: StopPlan): void {
    session.stopPlan = plan;
  },
  stopAcquisition: (): Promise<void> => command(() => session.stopAcquisition()),

  watchSignals(signals: Deno.Signal[]): void {
    stopSignalListeners = releaseOnSignals(signals, {
      programListens,
      release: releaseBeforeDeath,
      survived: (): void => emit<ControlNotice>({ type: "survived" }),
    });
  },

  /** Says for which signals the program has listeners of its own. */
  noteListeners(signals: Deno.Signal[]): void {
    programListensTo = signals;
    onListenersNoted?.();
  },

  /** For a thread that is exiting. It can wait for `done[0]` to become 1, but not for a message. */
  async releaseAtExit(done: Int32Array): Promise<void> {
    await releaseBeforeDeath();
    Atomics.store(done, 0, 1);
    Atomics.notify(done, 0);
  },

  /** The exit, crash or signal did not end the program. */
  resumeCalls,

  async close(): Promise<void> {
    closed = true;
    if (session) await release();
    await captures.finish();
    await stopSignalListeners?.();
    await session?.closeSocket();
    await eventSocket?.close();
  },
};

export type ControlApi = typeof api;

serve(api);
