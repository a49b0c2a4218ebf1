// UDP on the event loop, one datagram at a time, with no FFI. Control traffic uses it directly.

import type { Socket } from "node:dgram";
import { type Endpoint, formatEndpoint, formatIp, tryParseIp } from "../protocol/address.ts";
import { GigeError } from "../common/errors.ts";
import { bindError } from "./packet_socket.ts";

export type DatagramHandler = (bytes: Uint8Array, from: Endpoint) => void;

export interface DatagramOptions {
  /** Lets other sockets on this host bind the same port. */
  shared?: boolean;
  /** Lets it send to broadcast addresses. */
  broadcast?: boolean;
  /** A multicast group to join, and the address of the adapter on which to join it. */
  membership?: { group: number; interfaceIp: number };
}

export interface DatagramSocket {
  readonly port: number;
  /** Never throws. A datagram that cannot be sent, or that --allow-net forbids, is lost. */
  send(bytes: Uint8Array, to: Endpoint): void;
  close(): Promise<void>;
}

/** Through `node:dgram`, which unlike `Deno.listenDatagram` needs no unstable flag. */
export async function openDatagramSocket(
  bind: Endpoint,
  handle: DatagramHandler,
  options: DatagramOptions = {},
): Promise<DatagramSocket> {
  // Checked first, because `node:dgram` throws its permission error outside any caller's `try`.
  requireNetAccess(bind);
  // Loaded only here, since a stream worker with a fast back end needs none of Node's modules.
  const { createSocket } = await import("node:dgram");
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
  const mayReachAll = isFullyGranted(Deno.permissions.querySync({ name: "net" }));
  let closed: Promise<void> | undefined;
  return {
    port: socket.address().port,
    send(bytes: Uint8Array, to: Endpoint): void {
      if (closed || to.port === 0 || !mayReachAll && !mayReach(to)) return;
      socket.send(bytes, to.port, formatIp(to.ip), () => {});
    },
    close: (): Promise<void> => closed ??= new Promise((resolve) => socket.close(() => resolve())),
  };
}

/** Throws unless Deno lets this program use `endpoint`. Port 0 stands for a free port. */
export function requireNetAccess(endpoint: Endpoint): void {
  if (mayReach(endpoint)) return;
  const host = endpoint.port === 0 ? formatIp(endpoint.ip) : formatEndpoint(endpoint);
  throw new GigeError(
    "permission",
    `Deno refused network access to ${host}. Run again with --allow-net, or add ${host} to its list.`,
  );
}

function mayReach(endpoint: Endpoint): boolean {
  const host = formatEndpoint(endpoint);
  return Deno.permissions.requestSync({ name: "net", host }).state === "granted";
}

function isFullyGranted({ state, partial }: Deno.PermissionStatus): boolean {
  return state === "granted" && !partial;
}

function bindSocket(socket: Socket, bind: Endpoint): Promise<void> {
  return new Promise((resolve, reject) => {
    // The listener stays. Windows reports an ICMP "port unreachable" as an error of the socket,
    // which would end the process if nothing listened.
    socket.on("error", (error: Error & { code?: string }) => {
      reject(bindError(bind, error.code === "EADDRINUSE"));
    });
    socket.bind(bind.port, formatIp(bind.ip), resolve);
  });
}

/** Through `Deno.listenDatagram`, which is faster. Undefined without `--unstable-net`. */
export function openDenoSocket(
  bind: Endpoint,
  handle: DatagramHandler,
): DatagramSocket | undefined {
  const { listenDatagram } = Deno as unknown as { listenDatagram?(at: object): DenoSocket };
  if (!listenDatagram) return undefined;
  requireNetAccess(bind);
  let socket: DenoSocket;
  try {
    socket = listenDatagram({ transport: "udp", hostname: formatIp(bind.ip), port: bind.port });
  } catch (error) {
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

/** Deno's own type is unstable, and programs that do not enable it must still type-check. */
interface DenoSocket {
  addr: Deno.NetAddr;
  receive(buffer: Uint8Array): Promise<[Uint8Array, Deno.NetAddr]>;
  send(bytes: Uint8Array, to: Deno.NetAddr): Promise<number>;
  close(): void;
}
