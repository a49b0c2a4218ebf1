// The calls that Linux has beyond POSIX, in glibc and in musl alike. All values are for 64-bit
// processors, and tests/long/c_headers_test.ts compiles them against both libraries' headers.

import type { Libc } from "../posix/libc.ts";

export const LINUX_SYMBOLS = {
  recvmmsg: { parameters: ["i32", "buffer", "u32", "i32", "pointer"], result: "i32" },
  sendmmsg: { parameters: ["i32", "buffer", "u32", "i32"], result: "i32" },
  ppoll: { parameters: ["buffer", "usize", "buffer", "pointer"], result: "i32" },
  ioctl: { parameters: ["i32", "usize", "buffer"], result: "i32" },
  mmap: { parameters: ["pointer", "usize", "i32", "i32", "i32", "i64"], result: "pointer" },
  munmap: { parameters: ["pointer", "usize"], result: "i32" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  // For calls that older C libraries have no function for.
  syscall: { parameters: ["isize", "isize", "buffer", "usize", "usize"], result: "isize" },
  // Addresses are passed as numbers, since a pointer object for each packet would cost too much.
  memcpy: { parameters: ["usize", "usize", "usize"], result: "void" },
} as const;

export const LINUX_CONSTANTS = {
  AF_PACKET: 17,
  ETH_P_IP: 0x0800,
  SOL_PACKET: 263,
  PACKET_RX_RING: 5,
  PACKET_STATISTICS: 6,
  PACKET_VERSION: 10,
  TPACKET_V3: 2,
  TP_STATUS_USER: 1,
  TP_STATUS_CSUMNOTREADY: 0x08,
  TP_STATUS_CSUM_VALID: 0x80,
  SO_ATTACH_FILTER: 26,
  SO_MEMINFO: 55,
  SK_MEMINFO_DROPS: 8,
  SIOCGIFFLAGS: 0x8913,
  SIOCGIFMTU: 0x8921,
  IFNAMSIZ: 16,
  PROT_READ: 1,
  PROT_WRITE: 2,
  MAP_SHARED: 1,
  EBADF: 9,
  EACCES: 13,
} as const;

/** Sizes, and byte offsets of the fields that are used. */
export const LINUX_LAYOUTS = {
  "struct mmsghdr": { size: 64, msg_len: 56 },
  "struct iovec": { size: 16, iov_len: 8 },
  "struct ifreq": { size: 40, ifr_flags: 16, ifr_mtu: 16 },
  "struct tpacket_block_desc": {
    "hdr.bh1.block_status": 8,
    "hdr.bh1.num_pkts": 12,
    "hdr.bh1.offset_to_first_pkt": 16,
  },
  "struct tpacket3_hdr": { tp_next_offset: 0, tp_snaplen: 12, tp_status: 20, tp_net: 26 },
} as const;

export interface LinuxLibc extends Libc {
  linuxCalls: Deno.DynamicLibrary<typeof LINUX_SYMBOLS>["symbols"];
}

let loaded: LinuxLibc | undefined;

/** Returns false if the library lacks one of the calls. */
export function loadLinuxCalls(libc: Libc): boolean {
  try {
    loaded = { ...libc, linuxCalls: Deno.dlopen(libc.library, LINUX_SYMBOLS).symbols };
    return true;
  } catch {
    return false;
  }
}

/** This thread's library. Use it only where `NativeSystem.hasLinuxCalls` is true. */
export function linuxLibc(): LinuxLibc {
  if (!loaded) throw new Error("Linux's own calls are not loaded.");
  return loaded;
}
