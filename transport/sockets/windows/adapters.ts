// An adapter's MTU, speed and counters, from Windows' IP Helper library.

import { linkedList, pinned } from "../native/c_memory.ts";
import { AF_INET, SOCKADDR_IN, socketAddressIp } from "../native/socket_address.ts";
import type { AdapterFacts } from "../native/system.ts";
import { WINDOWS_CONSTANTS as C, WINDOWS_LAYOUTS, windowsLibrary } from "./abi.ts";

const {
  IP_ADAPTER_ADDRESSES_LH: ADAPTER,
  IP_ADAPTER_UNICAST_ADDRESS_LH: ADDRESS,
  MIB_IF_ROW2: ROW,
} = WINDOWS_LAYOUTS;

/** The loopback adapter reports an MTU of 2^32 - 1, and no IP packet is longer than this. */
const LARGEST_MTU = 65535;
const UNKNOWN_SPEED = 0xFFFF_FFFF_FFFF_FFFFn;

/** The list whose pointers are being followed. It must not be collected meanwhile. */
let list: Uint8Array<ArrayBuffer> | undefined;

/** The facts of the adapter that has this address. */
export function windowsAdapterFacts(ip: number): AdapterFacts {
  list = readAdapterList();
  if (!list) return {};
  const matches = [...linkedList(Deno.UnsafePointer.of(list), ADAPTER.Next)]
    .filter((adapter) => addressesOf(adapter).includes(ip));
  // An unplugged adapter keeps its fixed address, which another may have too.
  const adapter = matches.find((each) => each.getUint32(ADAPTER.OperStatus) === C.IfOperStatusUp) ??
    matches.at(0);
  if (!adapter) return {};
  const index = adapter.getUint32(ADAPTER.IfIndex);
  const speed = adapter.getBigUint64(ADAPTER.ReceiveLinkSpeed);
  return {
    index,
    mtu: Math.min(adapter.getUint32(ADAPTER.Mtu), LARGEST_MTU) || undefined,
    speedMbps: speed > 0n && speed !== UNKNOWN_SPEED ? Number(speed) / 1e6 : undefined,
    ...countersOf(index),
  };
}

function readAdapterList(): Uint8Array<ArrayBuffer> | undefined {
  const { GetAdaptersAddresses } = windowsLibrary("iphlpapi");
  const flags = C.GAA_FLAG_SKIP_ANYCAST | C.GAA_FLAG_SKIP_MULTICAST | C.GAA_FLAG_SKIP_DNS_SERVER;
  const size = Uint32Array.of(16 * 1024);
  // A call that lacks room writes the size that it needs, but adapters can appear between calls.
  for (let attempt = 0; attempt < 4; attempt++) {
    const bytes = pinned(size[0]);
    const result = GetAdaptersAddresses(AF_INET, flags, null, bytes, size);
    if (result !== C.ERROR_BUFFER_OVERFLOW) return result === 0 ? bytes : undefined;
  }
}

function addressesOf(adapter: Deno.UnsafePointerView): number[] {
  const entries = linkedList(adapter.getPointer(ADAPTER.FirstUnicastAddress), ADDRESS.Next);
  return Array.from(entries, (entry) => {
    const address = new Uint8Array(SOCKADDR_IN.size);
    Deno.UnsafePointerView.copyInto(entry.getPointer(ADDRESS["Address.lpSockaddr"])!, address);
    return socketAddressIp(address);
  });
}

function countersOf(index: number): AdapterFacts {
  const row = new DataView(new ArrayBuffer(ROW.size));
  row.setUint32(ROW.InterfaceIndex, index, true);
  if (windowsLibrary("iphlpapi").GetIfEntry2(row.buffer) !== 0) return {};
  return {
    errors: Number(row.getBigUint64(ROW.InErrors, true)),
    overruns: Number(row.getBigUint64(ROW.InDiscards, true)),
  };
}
