// A stream as its users see it.

import type { PacingInfo } from "../../resend/pacing/pacer.ts";
import type { Driver } from "../../resend/parameters.ts";
import type { Abortable } from "../../transport/common/abort.ts";
import type { Backend } from "../../transport/sockets/packet_socket.ts";
import type { Statistics } from "../core/statistics.ts";
import type { Frame } from "./frame.ts";

/** The values in force, as read back from the camera and the kernel. */
export interface StreamInfo {
  driver: Driver;
  backend: Exclude<Backend, "auto">;
  /** The address and port that the camera sends to. */
  destination: string;
  packetSize: number;
  payloadSize: number;
  maxNumBuffer: number;
  /** In KB; undefined on the portable back end. */
  socketBufferSize: number | undefined;
  /** Undefined for an ordinary thread. */
  receiveThreadPriority?: number;
  /** Only with `interPacketDelay: "auto"`: what it has found so far. */
  pacing?: PacingInfo;
}

/** The options of `Stream.retrieve`. */
export interface RetrieveOptions extends Abortable {
  /** In ms. Without it, the wait has no end. */
  timeout?: number;
}

/** A running acquisition. Iterate over it for the frames, in block order, failed ones too. */
export interface Stream extends AsyncIterable<Frame>, AsyncDisposable {
  readonly info: StreamInfo;
  /** The counters, at most 50 ms old. They include every frame that has been handed over. */
  readonly statistics: Statistics;
  /** The next frame. Throws if none comes within `timeout` ms, or if the stream has ended. */
  retrieve(timeout?: number, options?: Abortable): Promise<Frame>;
  retrieve(options: RetrieveOptions): Promise<Frame>;
  /** The frames, for a `for await` loop that a signal can cancel. The stream stays open. */
  frames(options?: Abortable): AsyncIterableIterator<Frame>;
  /**
   * Stops the camera, runs `work`, and starts the camera again, all as one unit. It is for
   * features that a running acquisition locks, such as Width. Waiting loops go on waiting.
   */
  whileStopped<T>(work: () => T | Promise<T>, options?: Abortable): Promise<T>;
  /** Stops the acquisition and ends a waiting loop. Frames still held stay valid. */
  close(): Promise<void>;
}
