import { openEnd, type ResendRequest } from "../../transport/protocol/gvcp.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import type { Counters } from "./statistics.ts";

/** Packets asked for per frame while only leaders and trailers have ever come through. */
const BLOCKED_PATH_PROBES = 4;
/** Silence up to this many requests for a trailer is taken as loss, not as a dislike of its id. */
const PLAIN_TAIL_REQUESTS = 3;

/** Turns a policy's requests into commands, with the care that some cameras and paths need. */
export class RequestSender {
  readonly #counters: Counters;
  readonly #output: { request(request: ResendRequest, now: number): void };
  readonly #request = { extended: false, blockHigh: 0, blockLow: 0, first: 0, last: 0 };
  #payloadEverArrived = false;
  #probes = 0;

  constructor(counters: Counters, output: { request(request: ResendRequest, now: number): void }) {
    this.#counters = counters;
    this.#output = output;
  }

  send(frame: FrameAssembly, first: number, last: number, now: number): void {
    if (this.#pathLooksBlocked(frame)) {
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
      const unheard = ++frame.tailRequests > PLAIN_TAIL_REQUESTS && frame.tailRequests % 2 === 0;
      if (frame.openEndedTail || unheard) request.last = openEnd(frame.extended);
    }
    this.#counters.resendRequests++;
    this.#counters.packetsRequested += last - first + 1;
    this.#output.request(request, now);
  }

  /** Hikvision cameras refuse a trailer by its id and send it only for "up to the end". */
  retriesTrailer(frame: FrameAssembly, refusedId: number, now: number): boolean {
    const isTrailer = frame.trailerId < 0 && refusedId === frame.end - 1;
    if (!isTrailer || frame.openEndedTail || frame.requests(refusedId) === 0) return false;
    frame.openEndedTail = true;
    frame.reschedule(refusedId, frame.requests(refusedId), -Infinity);
    frame.nextRequestAt = now;
    return true;
  }

  noteFrame(frame: FrameAssembly): void {
    this.#payloadEverArrived ||= hasPayload(frame);
    this.#probes = 0;
  }

  #pathLooksBlocked(frame: FrameAssembly): boolean {
    this.#payloadEverArrived ||= hasPayload(frame);
    return !this.#payloadEverArrived && frame.trailerId > BLOCKED_PATH_PROBES;
  }
}

function hasPayload(frame: FrameAssembly): boolean {
  return frame.count > (frame.leader ? 1 : 0) + (frame.trailer ? 1 : 0);
}
