// This folder is the stream worker: the thread that owns a stream's socket. There is one for each
// stream. This file has the functions that the caller's thread calls; stream_loop.ts reads the
// packets and feeds the receiver core. Frames go back through shared memory (../shared/).

import type { PacingSample } from "../../../resend/pacing/pass_summary.ts";
import { StreamRecorder } from "../../../transport/capture/stream_log.ts";
import type { Endpoint } from "../../../transport/protocol/address.ts";
import { IP_UDP_BYTES, PacketHeader } from "../../../transport/protocol/gvsp.ts";
import { openSocket } from "../../../transport/sockets/open_socket.ts";
import {
  type Backend,
  BATCH,
  type PacketSocket,
  type SocketOptions,
} from "../../../transport/sockets/packet_socket.ts";
import { makeRealTime, wakePromptly } from "../../../transport/sockets/thread_priority.ts";
import { serve, type WorkerClient } from "../../../transport/common/worker_rpc.ts";
import { PACKET_SLACK } from "../../core/frame_assembly.ts";
import { reclaimMemory } from "../reclaim_memory.ts";
import type { Exchange } from "../shared/frame_exchange.ts";
import { type LoopConfig, StreamLoop, TRAVERSAL_DATAGRAM } from "./stream_loop.ts";
import { touchPool, warmUp } from "./warm_up.ts";
import { withholdingSocket } from "./withholding.ts";

const TEST_PACKET_WAIT_MS = 40;
const MAX_DRAINED_BATCHES = 1000;

let socket: PacketSocket | undefined;
let loop: StreamLoop | undefined;
let recorder: StreamRecorder | undefined;
let poolBytes = 0;

/** Empties the socket, and tells whether it held packets of a stream. */
function drain(socket: PacketSocket): boolean {
  const header = new PacketHeader();
  let streaming = false;
  for (let count = BATCH, rounds = 0; count === BATCH && rounds < MAX_DRAINED_BATCHES; rounds++) {
    count = socket.receive();
    for (let i = 0; i < count; i++) {
      const valid = header.read(
        socket.memory.bytes,
        socket.batch.offsets[i],
        socket.batch.lengths[i],
      );
      streaming ||= valid && header.blockLow !== 0;
    }
  }
  return streaming;
}

const api = {
  /** Called again if the route to the camera has changed. */
  async open(
    backend: Backend,
    options: SocketOptions,
  ): Promise<Pick<PacketSocket, "backend" | "port">> {
    socket?.close();
    socket = undefined;
    socket = await openSocket(backend, options);
    return { backend: socket.backend, port: socket.port };
  },

  /** Returns the size of the socket buffer that the kernel granted, if the back end can tell. */
  configure: (packetSize: number, queueBytes: number): number | undefined =>
    socket!.configure(packetSize + PACKET_SLACK, queueBytes),

  /** Sends one datagram to the stream's source. A running loop sends its next ones there too. */
  openFirewall(to: Endpoint): void {
    loop?.setTraversalTarget(to);
    socket!.send(TRAVERSAL_DATAGRAM, TRAVERSAL_DATAGRAM.length, to);
    socket!.flush();
  },

  /** Whether a test packet whose IP size is `size` arrives soon. */
  async awaitTestPacket(cameraIp: number, size: number): Promise<boolean> {
    const { lengths, sourceIps } = socket!.batch;
    for (const end = performance.now() + TEST_PACKET_WAIT_MS;;) {
      const expired = performance.now() >= end;
      for (let i = socket!.receive() - 1; i >= 0; i--) {
        if (sourceIps[i] === cameraIp && lengths[i] === size - IP_UDP_BYTES) return true;
      }
      if (expired) return false;
      await socket!.wait(end - performance.now());
    }
  },

  /** Does all slow preparation before the camera starts, so that its first frame is not lost. */
  async prepare(config: LoopConfig, exchange: Exchange): Promise<void> {
    touchPool(exchange.buffers);
    if (!loop) await warmUp(config);
    if (socket!.backend !== "portable") wakePromptly();
    const joining = drain(socket!) || config.joining;
    if (config.captureLog) recorder ??= new StreamRecorder(config.captureLog);
    recorder?.follow(socket!, config.packetSize);
    const { withholdingTally: tally, camera, payloadSize } = config;
    const source = tally ? withholdingSocket(socket!, tally, camera.ip, payloadSize) : socket!;
    loop = new StreamLoop({ ...config, joining }, source, exchange, recorder);
    // The pool of the loop before is freed only once both threads have collected it.
    reclaimMemory(poolBytes);
    poolBytes = exchange.buffers.length * config.payloadSize;
  },

  /** The camera's inter-packet delay has been changed to this many ms. */
  setPacketDelay: (ms: number): void => loop?.setPacketDelay(ms),

  makeRealTime,

  /** Returns once the caller's thread has set the exchange's stop word. */
  run: (): Promise<void> => loop!.run(),

  close: (): void => socket?.close(),
};

/** The caller's end of this worker. Its events are the samples for automatic pacing. */
export type StreamWorker = WorkerClient<typeof api, PacingSample>;

serve(api);
