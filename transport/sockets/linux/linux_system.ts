import type { NativeSystem } from "../native/system.ts";
import type { PosixSystem } from "../posix/posix_system.ts";
import { BatchSocket } from "./batch_socket.ts";
import { linuxAdapterFacts } from "./host_facts.ts";
import { LINUX_CONSTANTS, linuxLibc, loadLinuxCalls } from "./libc.ts";

/** Adds Linux's own calls to the POSIX ones, as far as this host has them. */
export function withLinuxCalls(posix: PosixSystem, wantsPlainSockets: boolean): NativeSystem {
  if (!loadLinuxCalls(posix.libc)) return posix;
  const usesBatches = !wantsPlainSockets && allowsBatchCalls();
  return {
    ...posix,
    hasLinuxCalls: true,
    openPacketSocket: usesBatches ? (options) => new BatchSocket(options) : posix.openPacketSocket,
    adapterFacts: (adapter) => ({
      ...posix.adapterFacts(adapter),
      ...linuxAdapterFacts(adapter.name),
    }),
  };
}

/**
 * A sandbox can forbid `recvmmsg` or `sendmmsg`, and the socket would then stay silent. A call
 * that reaches the kernel complains of the descriptor -1; a forbidden one fails in another way.
 */
function allowsBatchCalls(): boolean {
  const { linuxCalls, errno } = linuxLibc();
  const header = new Uint8Array(64);
  const reachedKernel = (result: number): boolean =>
    result < 0 && errno() === LINUX_CONSTANTS.EBADF;
  return reachedKernel(linuxCalls.recvmmsg(-1, header, 1, 0, null)) &&
    reachedKernel(linuxCalls.sendmmsg(-1, header, 1, 0));
}
