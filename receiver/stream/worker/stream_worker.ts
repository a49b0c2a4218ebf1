// Owns a stream's socket: first for test packets, then for the receive loop.

import type { Endpoint } from "../../../transport/protocol/address.ts";
import { IP_UDP_BYTES, PacketHeader } from "../../../transport/protocol/gvsp.ts";
import { openSocket } from "../../../transport/sockets/open_socket.ts";
import {
  type Backend,
  BATCH,
  type PacketSocket,
  type SocketOptions,
} from "../../../transport/sockets/packet_socket.ts";
import { makeRealTime } from "../../../transport/sockets/thread_priority.ts";
import { serve } from "../../../transport/common/worker_rpc.ts";
import { PACKET_SLACK } from "../../core/frame_assembly.ts";
import type { Exchange } from "../shared/frame_exchange.ts";
import { type LoopConfig, StreamLoop, TRAVERSAL_DATAGRAM } from "./stream_loop.ts";
import { touchPool, warmUp } from "./warm_up.ts";

const TEST_PACKET_WAIT = 40;
const MAX_DRAINED_BATCHES = 1000;

let socket: PacketSocket | undefined;
let loop: StreamLoop;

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
  async open(
    backend: Backend,
    options: SocketOptions,
  ): Promise<Pick<PacketSocket, "backend" | "port">> {
    socket = await openSocket(backend, options);
    return { backend: socket.backend, port: socket.port };
  },

  /** Returns the size of the kernel's queue, where that can be known. */
  configure: (packetSize: number, queueBytes: number): number | undefined =>
    socket!.configure(packetSize + PACKET_SLACK, queueBytes),

  openFirewall(to: Endpoint): void {
    socket!.send(TRAVERSAL_DATAGRAM, TRAVERSAL_DATAGRAM.length, to);
    socket!.flush();
  },

  async awaitTestPacket(cameraIp: number, size: number): Promise<boolean> {
    const { lengths, sourceIps } = socket!.batch;
    for (const end = performance.now() + TEST_PACKET_WAIT;;) {
      const expired = performance.now() >= end;
      for (let i = socket!.receive() - 1; i >= 0; i--) {
        if (sourceIps[i] === cameraIp && lengths[i] === size - IP_UDP_BYTES) return true;
      }
      if (expired) return false;
      await socket!.wait(end - performance.now());
    }
  },

  /** Gets ready, so that the very first packet finds a receiver. */
  prepare(config: LoopConfig, exchange: Exchange): void {
    touchPool(exchange.buffers);
    warmUp(config);
    const joining = drain(socket!) || config.joining;
    loop = new StreamLoop({ ...config, joining }, socket!, exchange);
  },

  makeRealTime,

  /** Returns once the exchange says stop. */
  run: (): Promise<void> => loop.run(),

  close: (): void => socket?.close(),
};

export type StreamApi = typeof api;

serve(api);
