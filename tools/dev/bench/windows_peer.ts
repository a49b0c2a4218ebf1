// Runs under Wine for windows.ts: reads a flood of datagrams in one of two ways, and prints the rate.

import { pinned } from "../../../transport/sockets/native/c_memory.ts";
import { putSocketAddress } from "../../../transport/sockets/native/socket_address.ts";
import { loadNativeSystem } from "../../../transport/sockets/native_system.ts";
import { openSocket } from "../../../transport/sockets/open_socket.ts";
import { BATCH } from "../../../transport/sockets/packet_socket.ts";
import { WINDOWS_CONSTANTS as C, windowsLibrary } from "../../../transport/sockets/windows/abi.ts";

const LOOPBACK = 0x7F00_0001;
const QUEUE_BYTES = 4 << 20;
const WARM_UP_MS = 300;

interface Reader {
  /** Blocks until there is something to read, and returns the number of datagrams read. */
  read(): number;
  close(): void;
}

/** A blocking socket, and nothing but `recv`: the most that this Wine can deliver. */
function bareReader(port: number): Reader {
  loadNativeSystem();
  const winsock = windowsLibrary("ws2_32");
  const { recv } = Deno.dlopen("ws2_32.dll", {
    recv: { parameters: ["usize", "buffer", "i32", "i32"], result: "i32" },
  }).symbols;
  const socket = winsock.WSASocketW(2, C.SOCK_DGRAM, C.IPPROTO_UDP, null, 0, C.WSA_FLAG_OVERLAPPED);
  winsock.setsockopt(socket, C.SOL_SOCKET, C.SO_RCVBUF, Int32Array.of(QUEUE_BYTES), 4);
  const address = pinned(16);
  putSocketAddress(address, 0, { ip: LOOPBACK, port });
  if (winsock.bind(socket, address, address.length) !== 0) throw new Error("bind failed");
  const buffer = pinned(1536);
  return {
    read: () => recv(socket, buffer, buffer.length, 0) > 0 ? 1 : 0,
    close: () => void winsock.closesocket(socket),
  };
}

async function backEndReader(port: number): Promise<Reader> {
  const socket = await openSocket("socket", {
    bind: { ip: LOOPBACK, port },
    interfaceIp: LOOPBACK,
  });
  socket.configure(1500, QUEUE_BYTES);
  return {
    read(): number {
      const count = socket.receive();
      if (count < BATCH) socket.wait(50);
      return count;
    },
    close: () => socket.close(),
  };
}

function packetsPerSecond(reader: Reader, ms: number): number {
  const start = performance.now();
  let packets = 0;
  while (performance.now() - start < ms) packets += reader.read();
  return packets / (performance.now() - start) * 1000;
}

const [port, turns, turnMs] = Deno.args.map(Number);
const rates: Record<"bare" | "backEnd", number[]> = { bare: [], backEnd: [] };
for (let turn = 0; turn < turns; turn++) {
  for (const name of ["bare", "backEnd"] as const) {
    const reader = name === "bare" ? bareReader(port) : await backEndReader(port);
    packetsPerSecond(reader, WARM_UP_MS);
    rates[name].push(packetsPerSecond(reader, turnMs));
    reader.close();
  }
}
console.log(JSON.stringify(rates));
