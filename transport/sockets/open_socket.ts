import { GigeError } from "../common/errors.ts";
import { FfiSocket } from "./ffi_socket.ts";
import { ffiObstacle } from "./libc.ts";
import type { Backend, PacketSocket, SocketOptions } from "./packet_socket.ts";
import { PortableSocket } from "./portable_socket.ts";
import { RingSocket } from "./ring_socket.ts";

/** `auto` is `socket` where that can run, and `portable` elsewhere. */
export async function openSocket(backend: Backend, options: SocketOptions): Promise<PacketSocket> {
  const obstacle = ffiObstacle();
  if (backend === "portable" || backend === "auto" && obstacle) {
    return await PortableSocket.open(options);
  }
  if (obstacle) {
    throw new GigeError(
      Deno.build.os === "linux" ? "permission" : "unsupported",
      `The ${backend} back end cannot run: ${obstacle}. Mend that, or use the portable back end.`,
    );
  }
  return backend === "ring" ? new RingSocket(options) : new FfiSocket(options);
}
