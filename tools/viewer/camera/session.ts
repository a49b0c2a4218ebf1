// One open camera as the pages see it: its state, and the changes to it, which run one at a time.

import type { Camera, StreamOptions } from "../../../mod.ts";
import {
  type CameraStatus,
  COLUMN_MS,
  type LinkSwitches,
  type Notice,
} from "../shared/messages.ts";
import { fileStem } from "./file_names.ts";
import { LinkHealth } from "./link_health.ts";
import { NewestFrame } from "./newest_frame.ts";
import { Recording } from "./recording.ts";
import { StreamRunner } from "./stream_runner.ts";
import { Turns } from "./turns.ts";

export interface SessionOptions {
  stream: StreamOptions;
  /** Where recordings go. */
  folder: string;
  /** Receives what becomes of recordings, which may end when no page is open. */
  log?(line: string): void;
}

export type WhileStopped = <T>(work: () => Promise<T>) => Promise<T>;

const NOTICES_KEPT = 8;
let sessionsOpened = 0;

export class Session {
  readonly camera: Camera;
  readonly health: LinkHealth = new LinkHealth(performance.now());
  readonly newest: NewestFrame = new NewestFrame();
  readonly #number = ++sessionsOpened;
  readonly #address: string;
  readonly #options: SessionOptions;
  readonly #runner: StreamRunner;
  readonly #recording = new Recording((text, tone) => {
    this.notify(text, tone);
    this.#options.log?.(text);
  });
  readonly #turns = new Turns();
  readonly #notices: Notice[] = [];
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #switches: LinkSwitches;
  /** Whether the user wants frames. A change that stops the stream for a moment leaves it true. */
  #wanted = false;
  /** Why the camera is away. */
  #lost: string | undefined;
  #revision = 0;

  constructor(camera: Camera, address: string, options: SessionOptions) {
    this.camera = camera;
    this.#address = address;
    this.#options = options;
    this.#switches = {
      enableResend: options.stream.enableResend ?? true,
      autoPacing: options.stream.interPacketDelay === "auto",
    };
    this.#runner = new StreamRunner(camera, this.health, this.newest, this.#recording);
    camera.on("warning", (text) => this.notify(text));
    camera.on("unresponsive", (text) => this.notify(text));
    camera.on("lost", ({ message }) => this.#lost = message);
    camera.on("reconnected", () => {
      this.#lost = undefined;
      // A running stream resumes by itself. This starts one that could not start meanwhile.
      this.change(() => Promise.resolve());
    });
    this.#timer = setInterval(() => {
      this.#runner.readCounters();
      this.health.closeColumn(performance.now());
    }, COLUMN_MS);
  }

  get streaming(): boolean {
    return this.#runner.info !== undefined;
  }

  /** Shows a line of text on every open page. */
  notify(text: string, tone: Notice["tone"] = "warning"): void {
    const number = (this.#notices.at(-1)?.number ?? 0) + 1;
    if (this.#notices.push({ number, text, tone }) > NOTICES_KEPT) this.#notices.shift();
  }

  status(afterColumn: number): CameraStatus {
    const { vendor, model, serialNumber, userName } = this.camera.info;
    const { info } = this.#runner;
    // Otherwise the totals would lag behind the list of failures.
    this.#runner.readCounters();
    return {
      session: this.#number,
      address: this.#address,
      vendor,
      model,
      serialNumber,
      userName,
      ...this.#state(),
      revision: this.#revision,
      health: this.health.report(afterColumn, performance.now()),
      switches: this.#switches,
      transport: info &&
        `${info.packetSize}-byte packets, ${info.driver} driver, ${info.backend} back end`,
      pacing: info?.pacing,
      recording: this.#recording.status,
      notices: this.#notices,
    };
  }

  /** Runs `work` after all earlier changes. Then the stream runs again, if the user wants that. */
  change<T>(work: (whileStopped: WhileStopped) => Promise<T>): Promise<T> {
    return this.#turns.take(async () => {
      try {
        return await work((stopped) => this.#runner.whileStopped(stopped));
      } finally {
        if (this.#wanted) await this.#runner.start(this.#streamOptions());
        this.#revision++;
      }
    });
  }

  whileStopped<T>(work: () => Promise<T>): Promise<T> {
    return this.change((whileStopped) => whileStopped(work));
  }

  start(): Promise<void> {
    return this.change(() => Promise.resolve(void (this.#wanted = true)));
  }

  stop(): Promise<void> {
    return this.change(() => {
      this.#wanted = false;
      return this.#runner.stop();
    });
  }

  setSwitches(switches: Partial<LinkSwitches>): Promise<void> {
    return this.change(() => {
      Object.assign(this.#switches, switches);
      // A stream takes its options only when it opens.
      return this.#runner.stop();
    });
  }

  startRecording(): Promise<void> {
    const stem = fileStem(this.camera.info);
    return this.#turns.take(() =>
      this.#recording.start(this.#options.folder, stem, this.#runner.info?.maxNumBuffer)
    );
  }

  stopRecording(): Promise<void> {
    return this.#recording.stop();
  }

  async close(): Promise<void> {
    this.#wanted = false;
    clearInterval(this.#timer);
    // Closing the camera first cuts short a change that is waiting for it.
    await this.camera.close();
    await this.stop();
    await this.#recording.stop();
    this.newest.clear();
  }

  #streamOptions(): StreamOptions {
    const { enableResend, autoPacing } = this.#switches;
    const { interPacketDelay: given, ...others } = this.#options.stream;
    const fixed = given === "auto" ? undefined : given;
    return { ...others, enableResend, interPacketDelay: autoPacing ? "auto" : fixed };
  }

  #state(): Pick<CameraStatus, "state" | "message"> {
    const { error, silence, paused } = this.#runner;
    if (this.#lost) return { state: "lost", message: error ?? this.#lost };
    if (!this.#wanted) return { state: "stopped" };
    if (error) return { state: "failed", message: error };
    if (paused || !this.streaming) return { state: "restarting" };
    return silence ? { state: "waiting", message: silence } : { state: "live" };
  }
}
