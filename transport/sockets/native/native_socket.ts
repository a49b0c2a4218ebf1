import { words } from "../../common/bytes.ts";
import type { PacketMemory } from "../../common/packet_memory.ts";
import { type Endpoint, formatIp } from "../../protocol/address.ts";
import { Batch, bindError, type PacketSocket, type SocketOptions } from "../packet_socket.ts";
import { unsharedView } from "./c_memory.ts";
import { systemError, type SystemSocket } from "./system.ts";

/** Sizes are passed as a C `int`, which Linux doubles. */
const LARGEST_BUFFER = 2 ** 30 - 1;
/** The search for the largest buffer that a system accepts ends this close to it. */
const BUFFER_STEP = 1024;

/** What the FFI back ends share: binding a socket of the system, sizing its buffer and waiting. */
export abstract class NativeSocket<Socket extends SystemSocket> implements PacketSocket {
  readonly backend: "socket" | "ring" = "socket";
  readonly lag: number = 0;
  readonly port: number;
  readonly batch: Batch = new Batch();
  protected readonly socket: Socket;

  /** Takes `socket` over, and closes it if it cannot be set up. */
  constructor(socket: Socket, options: SocketOptions) {
    this.socket = socket;
    try {
      bindAndJoin(socket, options);
    } catch (error) {
      socket.close();
      throw error;
    }
    this.port = socket.localEndpoint().port;
  }

  abstract readonly memory: PacketMemory;
  abstract configure(maxDatagram: number, queueBytes: number): number;
  abstract receive(): number;
  abstract send(bytes: Uint8Array, length: number, to: Endpoint): void;
  abstract flush(): void;
  abstract drops(): number;

  wait(ms: number): void {
    this.socket.wait(ms);
  }

  nap(ms: number): void {
    this.socket.sleep(ms);
  }

  fastView(shared: Uint8Array): Uint8Array {
    return unsharedView(shared);
  }

  close(): void {
    this.socket.close();
  }

  /** Asks for a receive buffer of `bytes`, and returns the size that the system granted. */
  protected sizeReceiveBuffer(bytes: number): number {
    setLargestAccepted(this.socket, this.socket.constants.SO_RCVBUF, bytes);
    return this.socket.receiveBufferBytes();
  }
}

/**
 * Sets the size of one of a socket's buffers. Linux caps a size that is too large and Windows takes
 * any, but macOS can refuse it and keep the small default. Then the largest that it accepts is set.
 */
export function setLargestAccepted(socket: SystemSocket, option: number, bytes: number): void {
  const accepts = (size: number): boolean =>
    socket.setOption(socket.constants.SOL_SOCKET, option, Int32Array.of(size));
  let refused = Math.min(bytes, LARGEST_BUFFER);
  if (accepts(refused)) return;
  for (let accepted = 0; refused - accepted > BUFFER_STEP;) {
    const middle = Math.floor((accepted + refused) / 2);
    if (accepts(middle)) accepted = middle;
    else refused = middle;
  }
}

function bindAndJoin(socket: SystemSocket, options: SocketOptions): void {
  const { bind, interfaceIp, group, shared, broadcast } = options;
  const { constants } = socket;
  const switches = [
    ...shared ? [constants.SO_REUSEADDR, constants.SO_REUSEPORT] : [],
    ...broadcast ? [constants.SO_BROADCAST] : [],
  ];
  for (const name of switches) {
    if (name !== undefined) socket.setOption(constants.SOL_SOCKET, name, Int32Array.of(1));
  }
  if (!socket.bind(bind)) {
    const code = socket.lastError();
    // Without a code, the port is to blame if the same address can be bound with another port.
    const inUse = code === 0 ? socket.bind({ ...bind, port: 0 }) : code === constants.EADDRINUSE;
    throw bindError(bind, inUse);
  }
  if (group === undefined) return;
  // `struct ip_mreq`: the group, then the address of the adapter on which to join it.
  const membership = Uint8Array.from(words(group, interfaceIp));
  if (!socket.setOption(constants.IPPROTO_IP, constants.IP_ADD_MEMBERSHIP, membership)) {
    const code = socket.lastError();
    throw systemError(
      `join the multicast group ${formatIp(group)} on ${formatIp(interfaceIp)}`,
      code,
    );
  }
}
