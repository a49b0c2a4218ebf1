import { openEnd } from "../../transport/protocol/gvcp.ts";
import type { BlockedPath } from "./blocked_path.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import type { ReceiverOutput } from "./receiver_config.ts";
import type { Counters } from "./statistics.ts";

/** Packets requested per frame while no full-size packet has ever come through. */
const BLOCKED_PATH_PROBES = 4;
/** After this many unanswered requests for a trailer, every second one is sent open-ended. */
const PLAIN_TRAILER_REQUESTS = 3;

/** Turns a policy's requests into resend commands, and counts them. */
export class RequestSender {
  readonly #counters: Counters;
  readonly #path: BlockedPath;
  readonly #output: ReceiverOutput;
  readonly #request = { extended: false, blockHigh: 0, blockLow: 0, first: 0, last: 0 };
  #probes = 0;

  constructor(counters: Counters, path: BlockedPath, output: ReceiverOutput) {
    this.#counters = counters;
    this.#path = path;
    this.#output = output;
  }

  send(frame: FrameAssembly, first: number, last: number, now: number): void {
    if (this.#path.hasAlwaysBeenBlocked(frame)) {
      // The packets are probably too large for the path, and resends would be just as large.
      if (this.#probes >= BLOCKED_PATH_PROBES) return;
      this.#probes++;
      last = first;
    }
    const request = this.#request;
    request.extended = frame.extended;
    request.blockHigh = frame.blockHigh;
    request.blockLow = frame.blockLow;
    request.first = first;
    request.last = last;
    if (frame.trailerId < 0 && last === frame.end - 1) {
      // Some cameras ignore a request that names the trailer's id, and answer "up to the end".
      const count = ++frame.trailerRequests;
      const tryOpenEnd = count > PLAIN_TRAILER_REQUESTS && count % 2 === 0;
      if (frame.needsOpenEndedRequest || tryOpenEnd) request.last = openEnd(frame.extended);
    }
    this.#counters.resendRequests++;
    this.#counters.packetsRequested += last - first + 1;
    this.#output.request(request, now);
  }

  /** Each frame that closes allows new probes of a blocked path. */
  noteFrameClosed(): void {
    this.#probes = 0;
  }
}
