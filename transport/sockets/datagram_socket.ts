import { createSocket, type Socket } from "node:dgram";
import { type Endpoint, formatEndpoint, formatIp, tryParseIp } from "../protocol/address.ts";
import { GigeError } from "../common/errors.ts";
import { bindError } from "./libc.ts";

export type DatagramHandler = (bytes: Uint8Array, from: Endpoint) => void;

export interface DatagramOptions {
  shared?: boolean;
  broadcast?: boolean;
  membership?: { group: number; interfaceIp: number };
}

/** One datagram at a time, on the event loop. */
export interface DatagramSocket {
  readonly port: number;
  /** A datagram that cannot be sent is lost, as it might be anywhere on its way. */
  send(bytes: Uint8Array, to: Endpoint): void;
  close(): Promise<void>;
}

/** Through `node:dgram`, which unlike `Deno.listenDatagram` needs no unstable flag. */
export async function openDatagramSocket(
  bind: Endpoint,
  handle: DatagramHandler,
  options: DatagramOptions = {},
): Promise<DatagramSocket> {
  // Asked here because `node:dgram` throws a refusal where nobody can catch it.
  if (
    Deno.permissions.requestSync({ name: "net", host: formatEndpoint(bind) }).state !== "granted"
  ) {
    throw new GigeError("permission", "Deno refused network access. Run again with --allow-net.");
  }
  const socket = createSocket({ type: "udp4", reuseAddr: options.shared });
  await bindSocket(socket, bind);
  const { broadcast, membership } = options;
  if (broadcast) socket.setBroadcast(true);
  if (membership) {
    socket.addMembership(formatIp(membership.group), formatIp(membership.interfaceIp));
  }
  socket.on("message", (bytes, { address, port }) => {
    handle(new Uint8Array(bytes), { ip: tryParseIp(address) ?? 0, port });
  });
  let closed: Promise<void> | undefined;
  return {
    port: socket.address().port,
    send(bytes: Uint8Array, to: Endpoint): void {
      if (!closed && to.port > 0) socket.send(bytes, to.port, formatIp(to.ip), () => {});
    },
    close: (): Promise<void> => closed ??= new Promise((resolve) => socket.close(() => resolve())),
  };
}

function bindSocket(socket: Socket, bind: Endpoint): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.on("error", (error: Error & { code?: string }) => {
      reject(bindError(bind, error.code === "EADDRINUSE"));
    });
    socket.bind(bind.port, formatIp(bind.ip), resolve);
  });
}

/** Through `Deno.listenDatagram`, which is faster. Undefined without `--unstable-net`. */
export function openNativeSocket(
  bind: Endpoint,
  handle: DatagramHandler,
): DatagramSocket | undefined {
  const { listenDatagram } = Deno as unknown as { listenDatagram?(at: object): NativeSocket };
  if (!listenDatagram) return undefined;
  let socket: NativeSocket;
  try {
    socket = listenDatagram({ transport: "udp", hostname: formatIp(bind.ip), port: bind.port });
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    throw bindError(bind, error instanceof Deno.errors.AddrInUse);
  }
  let open = true;
  const reading = (async (): Promise<void> => {
    const buffer = new Uint8Array(65536);
    while (open) {
      const got = await socket.receive(buffer).catch(() => undefined);
      if (got) handle(got[0], { ip: tryParseIp(got[1].hostname) ?? 0, port: got[1].port });
    }
  })();
  return {
    port: socket.addr.port,
    send(bytes: Uint8Array, { ip, port }: Endpoint): void {
      socket.send(bytes, { transport: "udp", hostname: formatIp(ip), port }).catch(() => {});
    },
    close(): Promise<void> {
      if (open) socket.close();
      open = false;
      return reading;
    },
  };
}

/** Spelt out so that programs without the unstable types still check. */
interface NativeSocket {
  addr: Deno.NetAddr;
  receive(buffer: Uint8Array): Promise<[Uint8Array, Deno.NetAddr]>;
  send(bytes: Uint8Array, to: Deno.NetAddr): Promise<number>;
  close(): void;
}
