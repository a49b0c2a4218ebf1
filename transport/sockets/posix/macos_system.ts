// macOS: the POSIX calls, and its adapters' facts from `getifaddrs`.

import { linkedList } from "../native/c_memory.ts";
import type { AdapterFacts, NativeSystem } from "../native/system.ts";
import { MACOS_DIALECT } from "./dialects.ts";
import { loadPosix } from "./posix_system.ts";

export const MACOS_SYMBOLS = {
  getifaddrs: { parameters: ["buffer"], result: "i32" },
  freeifaddrs: { parameters: ["pointer"], result: "void" },
} as const;

/** The family of the list entry that describes the adapter itself, not one of its addresses. */
export const AF_LINK = 18;

/** Byte offsets of the fields that are read. */
export const MACOS_LAYOUTS = {
  "struct ifaddrs": { ifa_next: 0, ifa_name: 8, ifa_addr: 24, ifa_data: 48 },
  "struct sockaddr": { sa_len: 0, sa_family: 1 },
  "struct if_data": { ifi_mtu: 8, ifi_baudrate: 16, ifi_ierrors: 24, ifi_iqdrops: 56 },
} as const;

export function loadMacos(): NativeSystem {
  const posix = loadPosix(MACOS_DIALECT);
  const { getifaddrs, freeifaddrs } = Deno.dlopen(posix.libc.library, MACOS_SYMBOLS).symbols;
  return {
    ...posix,
    adapterFacts(adapter): AdapterFacts {
      const first = new BigUint64Array(1);
      if (getifaddrs(first) !== 0) return posix.adapterFacts(adapter);
      const list = Deno.UnsafePointer.create(first[0]);
      try {
        return { ...posix.adapterFacts(adapter), ...factsInList(list, adapter.name) };
      } finally {
        freeifaddrs(list);
      }
    },
  };
}

/** Finds an adapter in the list that `getifaddrs` made. */
export function factsInList(list: Deno.PointerValue, name: string): AdapterFacts {
  const { "struct ifaddrs": ENTRY, "struct sockaddr": ADDRESS, "struct if_data": DATA } =
    MACOS_LAYOUTS;
  for (const entry of linkedList(list, ENTRY.ifa_next)) {
    const [entryName, address, data] = [ENTRY.ifa_name, ENTRY.ifa_addr, ENTRY.ifa_data]
      .map((offset) => entry.getPointer(offset))
      .map((pointer) => pointer && new Deno.UnsafePointerView(pointer));
    if (!data || address?.getUint8(ADDRESS.sa_family) !== AF_LINK) continue;
    if (entryName?.getCString() !== name) continue;
    // The field has 32 bits, so a link of 5 Gbit/s or more shows the largest value instead.
    const bitsPerSecond = data.getUint32(DATA.ifi_baudrate);
    return {
      mtu: data.getUint32(DATA.ifi_mtu),
      speedMbps: bitsPerSecond > 0 && bitsPerSecond < 0xFFFF_FFFF ? bitsPerSecond / 1e6 : undefined,
      errors: data.getUint32(DATA.ifi_ierrors),
      overruns: data.getUint32(DATA.ifi_iqdrops),
    };
  }
  return {};
}
