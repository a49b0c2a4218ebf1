// Follows who controls a camera, and the pauses between that program's commands.

export const DEFAULT_HEARTBEAT_MS = 3000;
const MAX_GAPS = 64;

export interface Silence {
  fromMs: number;
  lengthMs: number;
  /** The commands on either side; only the first if no other followed. */
  packetNumbers: number[];
}

/** A pause that outlasted the heartbeat timeout. */
export interface HeartbeatGap extends Silence {
  /** Undefined if the capture does not show the camera's own. */
  timeoutMs: number | undefined;
  /** What the camera's next answers showed of the program's control. */
  outcome: "lost" | "kept" | "unknown";
  /** By the request ids, commands were sent in the pause that the capture lacks. */
  hidesCommands: boolean;
}

/** A command, or the ack to one. `client` is the program's address and port. */
export interface Exchange {
  client: string;
  atMs: number;
  packetNumber: number;
}

export class HeartbeatWatch {
  /** The latest command of the program in control. */
  controller: Exchange | undefined;
  longestPauseMs: number | undefined;
  /** The first gaps. */
  gaps: HeartbeatGap[] = [];
  readonly #timeout: () => number | undefined;
  #undecided: HeartbeatGap | undefined;

  /** `timeout` gives the camera's heartbeat timeout: Infinity if off, undefined if not shown. */
  constructor(timeout: () => number | undefined) {
    this.#timeout = timeout;
  }

  /** Whether the camera has yet to show if it kept its controller through the latest gap. */
  get awaitsOutcome(): boolean {
    return this.#undecided !== undefined;
  }

  /** Takes a command of the controller. `unseen` commands are known to have come before it. */
  beat(command: Exchange, unseen: number): void {
    const pauseMs = (command.atMs - this.controller!.atMs) / (unseen + 1);
    this.longestPauseMs = Math.max(this.longestPauseMs ?? 0, pauseMs);
    this.endPause(command.atMs, command.packetNumber, unseen);
    this.controller = command;
  }

  /** Notes a gap if the controller has been silent for too long at `nowMs`. */
  endPause(nowMs: number, packetNumber?: number, unseen = 0): void {
    if (!this.controller) return;
    const { atMs: fromMs, packetNumber: before } = this.controller;
    const timeoutMs = this.#timeout();
    const lengthMs = nowMs - fromMs;
    const limitMs = timeoutMs || DEFAULT_HEARTBEAT_MS;
    if (lengthMs <= limitMs) return;
    this.#undecided = {
      fromMs,
      lengthMs,
      packetNumbers: packetNumber === undefined ? [before] : [before, packetNumber],
      timeoutMs,
      outcome: "unknown",
      hidesCommands: lengthMs / (unseen + 1) <= limitMs,
    };
    if (this.gaps.length >= MAX_GAPS) this.gaps.pop();
    this.gaps.push(this.#undecided);
  }

  settle(outcome: "lost" | "kept"): void {
    if (this.#undecided) this.#undecided.outcome = outcome;
    this.#undecided = undefined;
  }

  /** Takes a stretch that the capture does not cover out of the current pause. */
  skip(ms: number): void {
    if (this.controller) this.controller = { ...this.controller, atMs: this.controller.atMs + ms };
  }

  /** The gaps that the host really left: the capture hides no command, or control was lost. */
  get realGaps(): HeartbeatGap[] {
    return this.gaps.filter(({ hidesCommands, outcome }) => !hidesCommands || outcome === "lost");
  }
}
