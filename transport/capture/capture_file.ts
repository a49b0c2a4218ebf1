// This folder records what the receiver saw and asked, and saves it as a pcapng file. The stream
// worker fills stream_log.ts. The control worker fills control_log.ts and runs this file, so the
// capture is also saved when a signal ends a program whose own thread is blocked.

import { GigeError, toGigeError } from "../common/errors.ts";
import type { Endpoint } from "../protocol/address.ts";
import { Format, PacketHeader } from "../protocol/gvsp.ts";
import type { ControlLog } from "./control_log.ts";
import { type CapturedDatagram, encodePcapng, fileBytesOf } from "./pcapng_writer.ts";
import { StreamExcerpt } from "./stream_log.ts";

export interface CapturePlan {
  path: string;
  overwrite: boolean;
  maxBytes: number;
  /** From `createStreamLog`. */
  streamLog: SharedArrayBuffer;
}

export interface HostAddresses {
  /** This host's address towards the camera. */
  hostIp: number;
  /** Where the camera sends the stream. */
  destination: Endpoint;
}

/** The control conversation may take this share of the file, up to a size that is cheap to keep. */
const CONTROL_SHARE = 0.5;
const MAX_CONTROL_BYTES = 8_000_000;
/** Room for the file's first and last blocks. */
const FRAME_BYTES = 2000;

const ABOUT = "Recorded by the receiver, behind its socket's buffer. Stream packets are cut to " +
  "their headers, and carry the time at which they were read. The Ethernet, IP and UDP headers " +
  "are made up from the addresses.";
/** `diagnose` knows a cut file by these first words. */
const CUT = "Older packets were left out to keep to the size limit. The commands that set the " +
  "camera up are kept.";

function writeError(path: string, error: unknown): GigeError {
  if (!(error instanceof Error) || error.name === "NotCapable") return toGigeError(error);
  const why = error instanceof Deno.errors.AlreadyExists
    ? "it already exists. Choose another name, or set capture.overwrite"
    : `${error.message.replace(/ \(os error.*/s, "")}. Choose another place`;
  return new GigeError("system", `Cannot write the capture ${path}: ${why}.`);
}

/** Leaves out what comes before `sinceMs`, and then the rest of the frame that this cuts. */
function* fromFirstLeader(
  datagrams: Iterable<CapturedDatagram>,
  sinceMs: number,
): Generator<CapturedDatagram> {
  const header = new PacketHeader();
  let before: CapturedDatagram[] | undefined = [];
  for (const datagram of datagrams) {
    if (datagram.timeMs < sinceMs) continue;
    if (before && header.read(datagram.kept, 0, datagram.kept.length)) {
      if (header.status === 0 && header.format === Format.leader) before = undefined;
    }
    if (before) before.push(datagram);
    else yield datagram;
  }
  // If no leader came at all, what did come is the only evidence.
  yield* before ?? [];
}

function* inOrderOfTime(
  control: CapturedDatagram[],
  stream: Iterable<CapturedDatagram>,
): Generator<CapturedDatagram> {
  let next = 0;
  for (const datagram of stream) {
    while (next < control.length && control[next].timeMs <= datagram.timeMs) yield control[next++];
    yield datagram;
  }
  yield* control.slice(next);
}

export class CaptureFile {
  /** The stream's socket is opened after the file, and again if the camera moves. */
  addresses: HostAddresses = { hostIp: 0, destination: { ip: 0, port: 0 } };
  readonly #plan: CapturePlan;
  readonly #controlLog: ControlLog;
  readonly #file: Deno.FsFile;
  #saving: Promise<unknown> = Promise.resolve();

  /** Opens the file at once, so that a wrong path fails before the stream starts. */
  constructor(plan: CapturePlan, controlLog: ControlLog) {
    const { path, overwrite, maxBytes } = plan;
    try {
      this.#file = Deno.openSync(path, { write: true, create: true, createNew: !overwrite });
    } catch (error) {
      throw writeError(path, error);
    }
    this.#plan = plan;
    this.#controlLog = controlLog;
    controlLog.limitBytes = Math.min(MAX_CONTROL_BYTES, CONTROL_SHARE * maxBytes);
  }

  /** Writes what is recorded so far, in place of what the file held. Heartbeats go on meanwhile. */
  save(): Promise<void> {
    const saved = this.#saving.then(() => this.#write());
    this.#saving = saved.catch(() => {});
    return saved.catch((error) => Promise.reject(writeError(this.#plan.path, error)));
  }

  async saveAndClose(): Promise<void> {
    try {
      await this.save();
    } finally {
      this.#file.close();
    }
  }

  async #write(): Promise<void> {
    const { maxBytes, streamLog } = this.#plan;
    const { hostIp, destination } = this.addresses;
    // The control socket is bound to no address in particular.
    const atHost = ({ ip, port }: Endpoint): Endpoint => ({ ip: ip || hostIp, port });
    const control = this.#controlLog.datagrams()
      .map((datagram) => ({ ...datagram, from: atHost(datagram.from), to: atHost(datagram.to) }));
    const controlBytes = control.reduce((sum, { kept }) => sum + fileBytesOf(kept.length), 0);
    // Stream packets without the heartbeats beside them would look like a pause of the program.
    const { wholeSinceMs } = this.#controlLog;
    using excerpt = new StreamExcerpt(
      streamLog,
      maxBytes - controlBytes - FRAME_BYTES,
      wholeSinceMs,
    );
    const datagrams = (): Generator<CapturedDatagram> =>
      excerpt.datagrams(destination, { ip: hostIp, port: destination.port });
    const streamIsCut = excerpt.isCut || datagrams().next().value?.timeMs < wholeSinceMs;
    const stream = streamIsCut ? fromFirstLeader(datagrams(), wholeSinceMs) : datagrams();
    const comments = streamIsCut || wholeSinceMs > -Infinity ? [CUT, ABOUT] : [ABOUT];
    const file = this.#file;
    if ((await file.stat()).isFile) {
      await file.truncate();
      await file.seek(0, Deno.SeekMode.Start);
    }
    const { hostDrops } = excerpt;
    for (const piece of encodePcapng(inOrderOfTime(control, stream), { comments, hostDrops })) {
      for (let at = 0; at < piece.length;) at += await file.write(piece.subarray(at));
    }
  }
}
