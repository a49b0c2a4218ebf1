// Linux's facts about its adapters.

import { pinned } from "../native/c_memory.ts";
import type { AdapterFacts } from "../native/system.ts";
import { cString } from "../posix/libc.ts";
import { PosixSocket } from "../posix/posix_socket.ts";
import { LINUX_CONSTANTS, LINUX_LAYOUTS, linuxLibc } from "./libc.ts";

const REQUEST = LINUX_LAYOUTS["struct ifreq"];
const LONGEST_FILE = 1 << 18;

/** The start of a file, read past Deno's permission checks. Empty if it cannot be read. */
export function readStartOfFile(path: string): string {
  const { calls, linuxCalls } = linuxLibc();
  const fd = linuxCalls.open(cString(path), 0);
  if (fd < 0) return "";
  const bytes = pinned(LONGEST_FILE);
  let size = 0;
  for (let count = 1; count > 0; size += Math.max(0, count)) {
    count = Number(linuxCalls.read(fd, bytes.subarray(size), BigInt(bytes.length - size)));
  }
  calls.close(fd);
  return new TextDecoder().decode(bytes.subarray(0, size));
}

export function linuxAdapterFacts(label: string): AdapterFacts {
  // A further address of an adapter has a label such as "eth0:1".
  const [name] = label.split(":");
  const numberIn = (file: string): number | undefined => {
    const value = parseInt(readStartOfFile(`/sys/class/net/${name}/${file}`));
    return value >= 0 ? value : undefined;
  };
  const row = readStartOfFile("/proc/net/dev").split("\n")
    .find((line) => line.trim().startsWith(`${name}:`));
  // The columns are bytes, packets, errs, drop and fifo. "drop" also counts unknown protocols.
  const [, , errors, , fifo] = row?.split(":")[1].trim().split(/\s+/).map(Number) ?? [];
  return {
    mtu: askAbout(name, LINUX_CONSTANTS.SIOCGIFMTU)?.getInt32(REQUEST.ifr_mtu, true),
    speedMbps: numberIn("speed"),
    errors,
    overruns: fifo === undefined
      ? undefined
      : fifo + (numberIn("statistics/rx_missed_errors") ?? 0),
  };
}

/** The IFF_ bits of an adapter, such as whether it is up. */
export function linuxAdapterFlags(name: string): number | undefined {
  return askAbout(name, LINUX_CONSTANTS.SIOCGIFFLAGS)?.getUint16(REQUEST.ifr_flags, true);
}

/** Asks through a socket, because /sys may show another network namespace than ours. */
function askAbout(name: string, question: number): DataView | undefined {
  const libc = linuxLibc();
  const socket = PosixSocket.openUdp(libc);
  const request = pinned(REQUEST.size);
  request.set(cString(name).subarray(0, LINUX_CONSTANTS.IFNAMSIZ - 1));
  const result = libc.linuxCalls.ioctl(socket.fd, BigInt(question), request);
  socket.close();
  return result === 0 ? new DataView(request.buffer) : undefined;
}
