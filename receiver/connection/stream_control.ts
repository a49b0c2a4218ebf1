import type { GigeError } from "../../transport/common/errors.ts";

/** What a connection needs of a stream. `interrupt`, `resume` and `refresh` run inside a unit. */
export interface StreamControl {
  /** Milliseconds since the last packet arrived. */
  readonly idleMs: number;
  /** An acquisition is about to start, so block ids may begin again. */
  expectRestart(): void;
  /** The program has executed TriggerSoftware. */
  noteSoftwareTrigger(): void;
  /** Control was lost and has been regained. Ends the frames that were in flight. */
  interrupt(): Promise<void>;
  /** Inside a unit: another stream is about to run the stop sequence, which closes every channel. */
  suspend(): Promise<void>;
  /** Inside a unit: another stream is about to start the acquisition. Opens this one's channel again. */
  rejoin(): Promise<void>;
  /** Runs the start sequence again, unless the stream is receiving. */
  resume(): Promise<void>;
  /** The program has written to the camera. Reads the sizes again, and adapts to them. */
  refresh(): Promise<void>;
  /** Ends the stream with this error, after the frames that have arrived. */
  fail(error: GigeError): Promise<void>;
  /** Set once closing has begun. */
  readonly closed: Promise<void> | undefined;
  /** Closes the stream. Without `stopCamera`, only the host's side is closed. */
  shutDown(stopCamera: boolean): Promise<void>;
}
