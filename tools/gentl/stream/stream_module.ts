// The data stream module. It listens between DSStartAcquisition and DSStopAcquisition; starting and
// stopping the camera itself is the consumer's business. The C library keeps the buffers.

import type { Camera, Stream, StreamOptions } from "../../../mod.ts";
import type { BufferCounts } from "../channel.ts";
import { enumeration, type Feature, integer, text, transportType } from "../features/feature.ts";
import { FeaturePort } from "../features/feature_port.ts";
import { parameterFeatures, StreamParameters } from "../features/parameter_features.ts";
import { type Link, Module } from "../modules/module.ts";
import {
  EventType,
  GenTLError,
  Info,
  type InfoTable,
  toGenTLError,
  TRANSPORT_TYPE,
} from "../standard.ts";
import { type CheckedFrame, toCheckedFrame } from "./checked_frame.ts";
import { Delivery, type DeliveryModes, FAILED_FRAME_MODES, HANDLING_MODES } from "./delivery.ts";
import { emptyBufferFacts } from "./frame_facts.ts";
import { frameMessage } from "./frame_message.ts";
import { counterFeatures, failureFeatures } from "./record_features.ts";
import { encodeStopWrites } from "./stop_writes.ts";
import { StreamRecord } from "./stream_record.ts";

export const STREAM_ID = "Stream0";

const STOP_AT_ONCE = 1;
const NEW_BUFFER_EVENT_BYTES = 16;
const FEWEST_BUFFERS = 1;
/** The most chunks that the receiver finds in one frame. */
const MOST_CHUNKS = 1024;
/** The stream's counters are at most 50 ms old, so a shorter look could miss arriving packets. */
const QUIET_TIME = 60;
const LONGEST_STOP = 1000;

export interface StartRequest {
  flags: number;
  /** How many frames to deliver. */
  frames: number;
  smallestBuffer: number;
  libraryReadsOurMemory: boolean;
}

interface Acquisition {
  stream: Stream;
  delivery: Delivery<CheckedFrame>;
  /** Resolves when the stream has given its last frame. */
  reading: Promise<void>;
}

export class StreamModule extends Module {
  readonly info: InfoTable;
  readonly port: FeaturePort;
  readonly emptyBufferFacts: Uint8Array = emptyBufferFacts();
  /** As of the library's latest request. */
  buffers: BufferCounts = { announced: 0, queued: 0, waiting: 0, delivered: 0 };
  readonly #camera: Camera;
  readonly #parameters: StreamParameters;
  readonly #record = new StreamRecord();
  readonly #modes: DeliveryModes = { handling: "OldestFirst", failedFrames: "Marked" };
  #acquisition: Acquisition | undefined;
  #copiesOnce = false;
  /** Starts and stops run one at a time, whichever of the consumer's threads asks. */
  #lastChange: Promise<unknown> = Promise.resolve();

  constructor(link: Link, camera: Camera, options: StreamOptions) {
    super(link);
    this.#camera = camera;
    this.#parameters = new StreamParameters(options);
    this.info = {
      0: () => Info.string(STREAM_ID),
      2: () => Info.uint64(this.#record.underrunsSinceOpen),
      6: () => Info.uint64(this.#record.framesSinceOpen),
      7: async () => Info.size(await this.#payloadSize()),
      8: () => Info.bool(this.#isGrabbing),
      9: () => Info.bool(false), // The camera defines the payload size, not the producer.
      10: () => Info.string(TRANSPORT_TYPE),
      11: () => Info.size(MOST_CHUNKS),
      12: () => Info.size(FEWEST_BUFFERS),
      13: () => Info.size(1), // Buffers need no alignment.
    };
    this.port = new FeaturePort({ id: STREAM_ID, module: "TLDataStream", name: "StreamPort" }, {
      StreamInformation: [text("StreamID", () => STREAM_ID), transportType("StreamType")],
      BufferHandlingControl: this.#bufferFeatures(),
      StreamParameters: parameterFeatures(this.#parameters),
      StreamStatistics: counterFeatures(this.#record),
      FailedFrames: failureFeatures(this.#record),
    });
  }

  override registerEvent(type: number): number | Promise<number> {
    return type === EventType.newBuffer ? NEW_BUFFER_EVENT_BYTES : super.registerEvent(type);
  }

  /** Gives the writes that stop the camera, for the library to keep. */
  start(request: StartRequest): Promise<Uint8Array> {
    const { announced } = this.buffers;
    return this.#inTurn(async () => {
      await this.#checkStart(request, announced);
      const stopWrites = await encodeStopWrites(this.#camera);
      const stream = await this.#camera.stream({
        ...this.#parameters.options,
        manualAcquisition: true,
      });
      this.#copiesOnce = request.libraryReadsOurMemory;
      this.#parameters.isLocked = true;
      this.#parameters.inEffect = () => {
        const { info } = stream;
        return { ...info, interPacketDelay: info.pacing?.interPacketDelay };
      };
      this.#record.start(stream);
      this.clearFault();
      const delivery = this.#createDelivery(request);
      this.#acquisition = { stream, delivery, reading: this.#read(stream, delivery) };
      return stopWrites;
    });
  }

  stop(flags: number): Promise<void> {
    return this.#inTurn(async () => {
      if (flags !== 0 && flags !== STOP_AT_ONCE) {
        throw new GenTLError("notImplemented", `There is no stop flag ${flags}. Give 0 or 1.`);
      }
      if (!this.#acquisition) {
        throw new GenTLError("resourceInUse", "The acquisition is not started, so cannot stop.");
      }
      if (flags !== STOP_AT_ONCE) await this.#awaitFrameUnderWay(this.#acquisition);
      await this.#endAcquisition();
    });
  }

  handleBufferQueued(): void {
    this.#acquisition?.delivery.handleBufferQueued();
  }

  async handleFlush(): Promise<void> {
    await this.#acquisition?.delivery.stopWaiting();
  }

  protected override release(): Promise<void> {
    return this.#inTurn(() => this.#endAcquisition());
  }

  get #isGrabbing(): boolean {
    return this.#acquisition?.delivery.isComplete === false;
  }

  async #payloadSize(): Promise<number> {
    return Number(await this.#camera.get("PayloadSize"));
  }

  #inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    const done = this.#lastChange.then(change);
    this.#lastChange = done.catch(() => {});
    return done;
  }

  async #checkStart(
    { flags, frames, smallestBuffer }: StartRequest,
    buffers: number,
  ): Promise<void> {
    if (this.isClosed) throw new GenTLError("invalidHandle", "The stream was closed meanwhile.");
    if (flags !== 0) throw new GenTLError("notImplemented", `There is no start flag ${flags}.`);
    if (frames === 0) {
      throw new GenTLError("invalidParameter", "0 frames were asked for. Give 1 or more.");
    }
    if (this.#acquisition) {
      throw new GenTLError("resourceInUse", "The acquisition is started already. Stop it first.");
    }
    if (buffers < FEWEST_BUFFERS) {
      throw new GenTLError("invalidBuffer", "The stream has no buffer. Announce some first.");
    }
    const payloadSize = await this.#payloadSize();
    if (smallestBuffer >= payloadSize) return;
    throw new GenTLError(
      "bufferTooSmall",
      `A buffer has ${smallestBuffer} bytes, and the camera's PayloadSize is ${payloadSize}. ` +
        "Revoke it and announce a larger one.",
    );
  }

  #createDelivery({ frames, libraryReadsOurMemory }: StartRequest): Delivery<CheckedFrame> {
    const hasTickFrequency = this.#camera.tickFrequency > 0;
    const route = { stream: this.link.handle, hasTickFrequency, libraryReadsOurMemory };
    return new Delivery<CheckedFrame>(
      {
        store: (frame, offer) => this.link.library.ask(frameMessage(frame, offer, route)),
        noteFailure: (...failure) => this.#record.noteFailure(...failure),
      },
      this.#modes,
      frames,
    );
  }

  async #read(stream: Stream, delivery: Delivery<CheckedFrame>): Promise<void> {
    try {
      for await (const frame of stream) {
        this.#record.framesSinceOpen++;
        delivery.add(await toCheckedFrame(frame));
      }
    } catch (error) {
      await delivery.stopWaiting();
      this.reportFault(toGenTLError(error));
    }
  }

  /** Waits until one more frame has ended, or no more packets come. */
  async #awaitFrameUnderWay({ stream, delivery }: Acquisition): Promise<void> {
    const frames = this.#record.framesSinceOpen;
    for (let waited = 0; waited < LONGEST_STOP && !delivery.isComplete; waited += QUIET_TIME) {
      const packets = stream.statistics.packetsReceived;
      await new Promise((resolve) => setTimeout(resolve, QUIET_TIME));
      if (this.#record.framesSinceOpen > frames) return;
      if (stream.statistics.packetsReceived === packets) return;
    }
  }

  async #endAcquisition(): Promise<void> {
    if (!this.#acquisition) return;
    const { stream, delivery, reading } = this.#acquisition;
    await stream.close();
    await reading;
    await delivery.stopWaiting();
    this.#record.stop();
    this.#parameters.isLocked = false;
    this.#acquisition = undefined;
  }

  #bufferFeatures(): Feature[] {
    const modes = this.#modes;
    return [
      {
        ...enumeration("StreamBufferHandlingMode", HANDLING_MODES, () => modes.handling),
        help: "which frames wait for a slow consumer",
        set: (mode) => modes.handling = mode as DeliveryModes["handling"],
      },
      {
        ...enumeration("StreamFailedFrameMode", FAILED_FRAME_MODES, () => modes.failedFrames),
        help: "how a failed frame is delivered; Unmarked is safe only if the consumer checks it",
        set: (mode) => modes.failedFrames = mode as DeliveryModes["failedFrames"],
      },
      integer("StreamAnnouncedBufferCount", () => this.buffers.announced),
      integer("StreamAnnounceBufferMinimum", () => FEWEST_BUFFERS),
      integer("StreamInputBufferCount", () => this.buffers.queued),
      integer("StreamOutputBufferCount", () => this.buffers.waiting),
      integer("StreamDeliveredFrameCount", () => this.buffers.delivered),
      integer("StreamLostFrameCount", () => this.#record.underrunsSinceOpen),
      integer("StreamStartedFrameCount", () => this.#record.framesSinceOpen),
      integer("PayloadSize", () => this.#payloadSize()),
      { name: "StreamIsGrabbing", type: "Boolean", get: () => this.#isGrabbing },
      {
        name: "StreamSingleCopy",
        type: "Boolean",
        help: "whether the last start could copy frames straight from the Deno process",
        get: () => this.#copiesOnce,
      },
      integer("StreamChunkCountMaximum", () => MOST_CHUNKS),
      integer("StreamBufferAlignment", () => 1),
    ];
  }
}
