// The Windows calls, constants and structures that gigerx uses, under Microsoft's names. All values
// are for 64-bit Windows, and tests/long/c_headers_test.ts compiles them against mingw-w64's
// headers. A SOCKET is a "usize" and a HANDLE a "pointer".

export const WINDOWS_LIBRARIES = {
  ws2_32: {
    WSAStartup: { parameters: ["u16", "buffer"], result: "i32" },
    WSASocketW: { parameters: ["i32", "i32", "i32", "pointer", "u32", "u32"], result: "usize" },
    WSAIoctl: {
      parameters: [
        "usize",
        "u32",
        "buffer",
        "u32",
        "pointer",
        "u32",
        "buffer",
        "pointer",
        "pointer",
      ],
      result: "i32",
    },
    WSAEventSelect: { parameters: ["usize", "pointer", "i32"], result: "i32" },
    WSAGetLastError: { parameters: [], result: "i32" },
    bind: { parameters: ["usize", "buffer", "i32"], result: "i32" },
    connect: { parameters: ["usize", "buffer", "i32"], result: "i32" },
    getsockname: { parameters: ["usize", "buffer", "buffer"], result: "i32" },
    setsockopt: { parameters: ["usize", "i32", "i32", "buffer", "i32"], result: "i32" },
    getsockopt: { parameters: ["usize", "i32", "i32", "buffer", "buffer"], result: "i32" },
    recvfrom: { parameters: ["usize", "buffer", "i32", "i32", "buffer", "buffer"], result: "i32" },
    sendto: { parameters: ["usize", "buffer", "i32", "i32", "buffer", "i32"], result: "i32" },
    closesocket: { parameters: ["usize"], result: "i32" },
  },
  kernel32: {
    CreateEventW: { parameters: ["pointer", "i32", "i32", "pointer"], result: "pointer" },
    CreateWaitableTimerExW: { parameters: ["pointer", "pointer", "u32", "u32"], result: "pointer" },
    SetWaitableTimer: {
      parameters: ["pointer", "buffer", "i32", "pointer", "pointer", "i32"],
      result: "i32",
    },
    WaitForMultipleObjects: { parameters: ["u32", "buffer", "i32", "u32"], result: "u32" },
    CloseHandle: { parameters: ["pointer"], result: "i32" },
    GetCurrentThread: { parameters: [], result: "pointer" },
    SetThreadPriority: { parameters: ["pointer", "i32"], result: "i32" },
    // This call waits for any handler that is running, and ours needs the calling thread to be free.
    SetConsoleCtrlHandler: { parameters: ["function", "i32"], result: "i32", nonblocking: true },
  },
  winmm: {
    timeBeginPeriod: { parameters: ["u32"], result: "u32" },
    timeEndPeriod: { parameters: ["u32"], result: "u32" },
  },
  iphlpapi: {
    GetAdaptersAddresses: {
      parameters: ["u32", "u32", "pointer", "buffer", "buffer"],
      result: "u32",
    },
    GetIfEntry2: { parameters: ["buffer"], result: "u32" },
  },
} as const;

export const WINDOWS_CONSTANTS = {
  SOCK_DGRAM: 2,
  IPPROTO_IP: 0,
  IPPROTO_UDP: 17,
  SOL_SOCKET: 0xFFFF,
  SO_REUSEADDR: 0x4,
  SO_BROADCAST: 0x20,
  SO_SNDBUF: 0x1001,
  SO_RCVBUF: 0x1002,
  IP_ADD_MEMBERSHIP: 12,
  SIO_UDP_CONNRESET: 0x9800_000C,
  SIO_UDP_NETRESET: 0x9800_000F,
  WSA_FLAG_OVERLAPPED: 0x01,
  WSA_FLAG_NO_HANDLE_INHERIT: 0x80,
  FD_READ: 1,
  WSABASEERR: 10_000,
  WSAEADDRINUSE: 10_048,
  CREATE_WAITABLE_TIMER_HIGH_RESOLUTION: 2,
  TIMER_MODIFY_STATE: 2,
  SYNCHRONIZE: 0x10_0000,
  THREAD_PRIORITY_ABOVE_NORMAL: 1,
  THREAD_PRIORITY_HIGHEST: 2,
  THREAD_PRIORITY_TIME_CRITICAL: 15,
  CTRL_CLOSE_EVENT: 2,
  GAA_FLAG_SKIP_ANYCAST: 2,
  GAA_FLAG_SKIP_MULTICAST: 4,
  GAA_FLAG_SKIP_DNS_SERVER: 8,
  IfOperStatusUp: 1,
  ERROR_BUFFER_OVERFLOW: 111,
} as const;

export const INVALID_SOCKET = 0xFFFF_FFFF_FFFF_FFFFn;

/** Sizes, and byte offsets of the fields that are used. */
export const WINDOWS_LAYOUTS = {
  WSADATA: { size: 408 },
  IP_ADAPTER_ADDRESSES_LH: {
    IfIndex: 4,
    Next: 8,
    FirstUnicastAddress: 24,
    Mtu: 96,
    OperStatus: 104,
    ReceiveLinkSpeed: 192,
  },
  IP_ADAPTER_UNICAST_ADDRESS_LH: { Next: 8, "Address.lpSockaddr": 16 },
  MIB_IF_ROW2: { size: 1352, InterfaceIndex: 8, InDiscards: 1232, InErrors: 1240 },
} as const;

type Libraries = typeof WINDOWS_LIBRARIES;
type Calls<Name extends keyof Libraries> = Deno.DynamicLibrary<Libraries[Name]>["symbols"];

const loaded: { [Name in keyof Libraries]?: unknown } = {};

/** A library's calls. It is loaded when this thread first asks for it. */
export function windowsLibrary<Name extends keyof Libraries>(name: Name): Calls<Name> {
  loaded[name] ??= Deno.dlopen(`${name}.dll`, WINDOWS_LIBRARIES[name]).symbols;
  return loaded[name] as Calls<Name>;
}
