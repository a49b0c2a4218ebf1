// This folder gets UDP datagrams in and out of the operating system. It holds all of gigerx's FFI.
//
// A stream is read through a `PacketSocket` (packet_socket.ts), which this file opens. Its calls
// block, so it runs on a stream's worker thread, or on the emulator's. Control traffic uses the
// event loop instead, through datagram_socket.ts and broadcast_socket.ts. host.ts answers
// questions about the host, on any thread.
//
//   back end   system          class                          how it reads
//   socket     Linux           linux/batch_socket.ts          64 datagrams per `recvmmsg`
//   socket     Windows, macOS  native/plain_socket.ts         `recvfrom` until none is left
//   ring       Linux           linux/ring_socket.ts           memory shared with the kernel
//   portable   any             portable/portable_socket.ts    Deno's own UDP, with no FFI
//
// To add a back end, implement `PacketSocket`, name it in `BACKENDS`, and open it below. To add an
// operating system, implement `NativeSystem` (native/system.ts) in a folder of its own, and load
// it in native_system.ts. tests/support/socket_checks.ts holds what every back end must do.

import { GigeError } from "../common/errors.ts";
import { RingSocket } from "./linux/ring_socket.ts";
import { loadNativeSystem } from "./native_system.ts";
import type { Backend, PacketSocket, SocketOptions } from "./packet_socket.ts";
import { PortableSocket } from "./portable/portable_socket.ts";

/** `auto` is `socket` where that can run, and `portable` elsewhere. */
export async function openSocket(backend: Backend, options: SocketOptions): Promise<PacketSocket> {
  if (backend === "portable") return await PortableSocket.open(options);
  const { system, obstacle } = loadNativeSystem();
  if (system) {
    return backend === "ring" ? new RingSocket(system, options) : system.openPacketSocket(options);
  }
  if (backend === "auto") return await PortableSocket.open(options);
  throw new GigeError(
    obstacle.code,
    `The ${backend} back end cannot run: ${obstacle.reason}. Mend that, or use the portable back end.`,
  );
}
