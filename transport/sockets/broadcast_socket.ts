// A socket that broadcasts through one adapter, and hears the answers that arrive there. A camera
// in another subnet can answer only by broadcast, and each system delivers those differently:
//
// - Windows sends through the adapter whose address is bound, and gives that socket its broadcasts.
// - Linux sends likewise, but gives broadcasts only to a socket bound to the broadcast address.
// - macOS cannot bind that address. It gives broadcasts to a socket bound to "any address", which
//   would send through the primary adapter unless it is tied to another. That takes FFI.

import {
  type DatagramHandler,
  type DatagramSocket,
  openDatagramSocket,
} from "./datagram_socket.ts";
import { type Adapter, sendThroughAdapter } from "./host.ts";

const ANY_ADDRESS = 0;
const LIMITED_BROADCAST = 0xFFFF_FFFF;

export async function openBroadcastSocket(
  adapter: Adapter,
  handle: DatagramHandler,
  os: string = Deno.build.os,
): Promise<DatagramSocket> {
  const open = (ip: number, port = 0): Promise<DatagramSocket> =>
    openDatagramSocket({ ip, port }, handle, { broadcast: true });
  if (os === "darwin") {
    const socket = await open(ANY_ADDRESS);
    if (sendThroughAdapter({ ip: ANY_ADDRESS, port: socket.port }, adapter.name)) return socket;
    await socket.close();
  }
  const sender = await open(adapter.ip);
  if (os !== "linux") return sender;
  const listener = await open(LIMITED_BROADCAST, sender.port).catch(() => undefined);
  return {
    ...sender,
    close: async (): Promise<void> => void await Promise.all([sender.close(), listener?.close()]),
  };
}
