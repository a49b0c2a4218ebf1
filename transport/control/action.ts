// Sends action commands and collects the cameras' answers. A command is never repeated: a camera
// whose answer was lost would act twice.

import { type Abortable, abortable, checkSignal } from "../common/abort.ts";
import { GigeError, toGigeError } from "../common/errors.ts";
import type { CameraEndpoint } from "../network/interfaces.ts";
import { portName } from "../network/ports.ts";
import { type Action, type ActionKeys, encodeAction } from "../protocol/action.ts";
import { type Endpoint, formatEndpoint, formatIp, GVCP_PORT } from "../protocol/address.ts";
import { Command, decodeAck, nextRequestId } from "../protocol/gvcp.ts";
import { describeStatus, isError, Status } from "../protocol/status.ts";
import type { DatagramHandler, DatagramSocket } from "../sockets/datagram_socket.ts";
import { reachCamera } from "./discovery.ts";
import { broadcastRoutes, openCameraSocket } from "./query.ts";

/** What one camera said to an action command. */
export interface ActionAnswer {
  address: string;
  /** True if it has acted, or will act at the given time. */
  ok: boolean;
  /** The GigE Vision status. */
  status: number;
  /** Unless `ok`: the cause and the next step. */
  message: string | undefined;
}

/** The options of `sendAction`. */
export interface ActionOptions extends ActionKeys, Abortable {
  /** The one camera to send to. Without it, the command is broadcast. */
  address?: string;
  /** Broadcast only on the interface with this name or address. */
  interface?: string;
  /** When to act, in ticks of the cameras' PTP clock, which are usually ns. Default: at once. */
  at?: bigint;
  /** How long to collect answers, in ms. 500 by default. */
  timeout?: number;
  /** Stop waiting once this many cameras have answered a broadcast. */
  expected?: number;
}

/** One way out for commands. `to` is asked each time, since a camera may come back elsewhere. */
export interface ActionPath {
  open(receive: DatagramHandler): Promise<DatagramSocket>;
  to(): Endpoint;
}

const MAX_ANSWERS = 4096;

const ADVICE: Record<number, string> = {
  [Status.noReferenceTime]: "Its clock is not synchronised. Switch PTP on, and let it settle.",
  [Status.overflow]: "Its queue of scheduled actions is full. Schedule less far ahead.",
  [Status.actionLate]: "The time had passed when the command came. Schedule further ahead.",
  [Status.notImplemented]: "It does not take this kind of action command.",
};

export function checkKeys(keys: ActionKeys): void {
  for (const name of ["deviceKey", "groupKey", "groupMask"] as const) {
    const [value, least] = [keys[name], name === "groupMask" ? 1 : 0];
    if (Number.isInteger(value) && value >= least && value < 2 ** 32) continue;
    const message = `${name} is ${value}. Give a whole number from ${least} to 0xFFFFFFFF.`;
    throw new GigeError("bad-parameter", message);
  }
}

export function checkActionTime(time: unknown): void {
  if (time === undefined || typeof time === "bigint" && BigInt.asUintN(64, time) === time) return;
  throw new GigeError(
    "bad-parameter",
    `${time} is no time to act at. Give a bigint from 0 to 2^64 - 1.`,
  );
}

/** The address under which a camera's answer is listed. */
export function answerAddress(camera: Endpoint): string {
  return camera.port === GVCP_PORT ? formatIp(camera.ip) : formatEndpoint(camera);
}

export function unicastPath(camera: () => CameraEndpoint): ActionPath {
  return { open: (receive) => openCameraSocket(camera().ip, camera().via, receive), to: camera };
}

/** One path for each network port, however many addresses it has, so that no camera acts twice. */
export function broadcastPaths(only: string | undefined): ActionPath[] {
  const ports = new Map(broadcastRoutes(only).map((route) => [portName(route.from!), route]));
  return Array.from(ports.values(), ({ open, targets }) => {
    const [everyone] = targets(false);
    return { open, to: () => everyone };
  });
}

export class ActionSender implements AsyncDisposable {
  readonly #outlets: { socket: DatagramSocket; to: () => Endpoint }[] = [];
  readonly #listeners = new Map<number, (answer: ActionAnswer) => void>();
  #requestId = 0;

  static async open(paths: ActionPath[]): Promise<ActionSender> {
    const sender = new ActionSender();
    try {
      for (const { open, to } of paths) {
        sender.#outlets.push({ socket: await open(sender.#receive), to });
      }
      return sender;
    } catch (error) {
      await sender[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Sends before it returns. `actionFor` gives the command for the path with that index. */
  async send(
    actionFor: (path: number) => Action,
    wait: { timeout: number; expected: number } & Abortable,
    onAnswer?: (answer: ActionAnswer) => void,
  ): Promise<ActionAnswer[]> {
    const id = this.#requestId = nextRequestId(this.#requestId);
    const answers = new Map<string, ActionAnswer>();
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#listeners.set(id, (answer) => {
      if (answers.has(answer.address) || answers.size >= MAX_ANSWERS) return;
      answers.set(answer.address, answer);
      onAnswer?.(answer);
      if (answers.size >= wait.expected) resolve();
    });
    this.#outlets.forEach(({ socket, to }, path) =>
      socket.send(encodeAction(id, actionFor(path)), to())
    );
    const timer = setTimeout(resolve, wait.timeout);
    try {
      await abortable(promise, wait.signal);
      return [...answers.values()];
    } finally {
      clearTimeout(timer);
      this.#listeners.delete(id);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#outlets.map(({ socket }) => socket.close()));
  }

  readonly #receive: DatagramHandler = (bytes, from) => {
    const ack = decodeAck(bytes);
    if (ack?.code !== Command.action + 1) return;
    const { status } = ack;
    const ok = !isError(status);
    const message = ok
      ? undefined
      : `It answered ${describeStatus(status)}. ${ADVICE[status] ?? ""}`.trim();
    this.#listeners.get(ack.requestId)?.({ address: answerAddress(from), ok, status, message });
  };
}

/** Sends one action command, and returns the answers. A camera whose keys differ gives none. */
export async function sendAction(options: ActionOptions): Promise<ActionAnswer[]> {
  const { address, deviceKey, groupKey, groupMask, at: ticks, timeout = 500, signal } = options;
  checkSignal(signal);
  checkKeys(options);
  checkActionTime(ticks);
  if (address !== undefined && options.interface !== undefined) {
    throw new GigeError(
      "bad-parameter",
      "An interface is for a broadcast. Give it or an address, not both.",
    );
  }
  try {
    const camera = address === undefined ? undefined : await reachCamera(address, signal);
    const paths = camera ? [unicastPath(() => camera)] : broadcastPaths(options.interface);
    const sender = await ActionSender.open(paths);
    try {
      signal?.throwIfAborted();
      const expected = camera ? 1 : options.expected ?? Infinity;
      const action = { deviceKey, groupKey, groupMask, ticks };
      return await sender.send(() => action, { timeout, expected, signal });
    } finally {
      await sender[Symbol.asyncDispose]();
    }
  } catch (error) {
    throw signal?.aborted ? signal.reason : toGigeError(error);
  }
}
