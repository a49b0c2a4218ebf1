import type { Endpoint } from "../../protocol/address.ts";
import { PlainSocket } from "../native/plain_socket.ts";
import { putSocketAddress, SOCKADDR_IN } from "../native/socket_address.ts";
import type { NativeSystem } from "../native/system.ts";
import type { PosixDialect } from "./dialects.ts";
import { cString, type Libc, loadLibc } from "./libc.ts";
import { PosixSocket } from "./posix_socket.ts";

const DESCRIPTORS_SEARCHED = 65536;

export interface PosixSystem extends NativeSystem {
  readonly libc: Libc;
  openUdp(): PosixSocket;
}

/** A system with nothing but POSIX. Linux and macOS each add their own calls to it. */
export function loadPosix(dialect: PosixDialect): PosixSystem {
  const libc = loadLibc(dialect);
  return {
    libc,
    hasLinuxCalls: false,
    openUdp: () => PosixSocket.openUdp(libc),
    openPacketSocket: (options) => new PlainSocket(PosixSocket.openUdp(libc), options),
    adapterFacts: ({ name }) => ({ index: libc.calls.if_nametoindex(cString(name)) || undefined }),
    sendThroughAdapter: (local, name) => sendThroughAdapter(libc, local, name),
    raiseThreadPriority: (priority) => raiseThreadPriority(libc, priority),
  };
}

function sendThroughAdapter(libc: Libc, local: Endpoint, adapterName: string): boolean {
  const { calls, dialect: { constants, adapterOption } } = libc;
  const index = calls.if_nametoindex(cString(adapterName));
  const fd = index === 0 ? undefined : findUdpSocket(libc, local);
  if (fd === undefined) return false;
  const value = new DataView(new ArrayBuffer(4));
  value.setUint32(0, index, !adapterOption.bigEndian);
  return calls.setsockopt(fd, constants.IPPROTO_IP, adapterOption.name, value.buffer, 4) === 0;
}

/** Deno hides the descriptors of its sockets, so every descriptor is asked what it is bound to. */
function findUdpSocket({ calls, dialect }: Libc, local: Endpoint): number | undefined {
  const { SOL_SOCKET, SO_TYPE, SOCK_DGRAM } = dialect.constants;
  const wanted = new Uint8Array(SOCKADDR_IN.size);
  putSocketAddress(wanted, 0, local, dialect.addressStartsWithLength);
  const address = new Uint8Array(SOCKADDR_IN.size);
  const type = new Int32Array(1);
  for (let fd = 0; fd < DESCRIPTORS_SEARCHED; fd++) {
    const found = calls.getsockname(fd, address, Uint32Array.of(address.length)) === 0 &&
      address.every((byte, at) => byte === wanted[at]) &&
      calls.getsockopt(fd, SOL_SOCKET, SO_TYPE, type, Uint32Array.of(4)) === 0 &&
      type[0] === SOCK_DGRAM;
    if (found) return fd;
  }
}

function raiseThreadPriority({ calls, dialect }: Libc, priority: number): string | undefined {
  // Round robin, so that the streams of several cameras can share a core.
  const policy = dialect.constants.SCHED_RR | dialect.policyFlags;
  // `struct sched_param` starts with the priority. macOS and musl have unused fields after it.
  const parameters = new Int32Array(16);
  parameters[0] = dialect.threadPriority(priority);
  const code = calls.pthread_setschedparam(calls.pthread_self(), policy, parameters);
  if (code === 0) return undefined;
  return code === dialect.constants.EPERM && Deno.build.os === "linux"
    ? `the kernel refused it. Add "* - rtprio ${priority}" to /etc/security/limits.conf and log in again`
    : `the kernel refused it (system error ${code}). Leave it out`;
}
