import { put16, u16, u32 } from "../../common/bytes.ts";
import { GigeError } from "../../common/errors.ts";
import type { PacketMemory } from "../../common/packet_memory.ts";
import { tryParseIp } from "../../protocol/address.ts";
import { type NativeSystem, systemError } from "../native/system.ts";
import { BATCH, type SocketOptions } from "../packet_socket.ts";
import { PosixSocket } from "../posix/posix_socket.ts";
import { BatchSocket } from "./batch_socket.ts";
import { LINUX_CONSTANTS as C, LINUX_LAYOUTS, linuxLibc } from "./libc.ts";
import { MappedMemory } from "./mapped_memory.ts";
import { attachFilter, DROP_EVERYTHING, keepUdpTo } from "./packet_filter.ts";
import { Poller } from "./poller.ts";

const BLOCK_BYTES = 256 * 1024;
/** The kernel hands over a block when it is full or this old. It allows no shorter time. */
const BLOCK_TIMEOUT_MS = 1;
/**
 * At a low packet rate each block is handed over after 1 ms, nearly empty. The number of blocks is
 * then also the number of milliseconds for which the reader can stall without loss.
 */
const MIN_BLOCKS = 64;
const MAX_BLOCKS = 1024;

const { "struct tpacket_block_desc": BLOCK, "struct tpacket3_hdr": PACKET } = LINUX_LAYOUTS;
/** The fields of a block's header and of a packet's, as offsets in 32-bit words. */
const BlockWord = {
  status: BLOCK["hdr.bh1.block_status"] >> 2,
  packets: BLOCK["hdr.bh1.num_pkts"] >> 2,
  firstOffset: BLOCK["hdr.bh1.offset_to_first_pkt"] >> 2,
};
const PacketWord = {
  nextOffset: PACKET.tp_next_offset >> 2,
  snapLength: PACKET.tp_snaplen >> 2,
  status: PACKET.tp_status >> 2,
  /** The upper half of this word is where the IP header starts. */
  ipOffset: PACKET.tp_net >> 2,
};
/** The checksum was verified, or the packet was made on this host and has none yet. */
const NEEDS_NO_CHECKSUM = C.TP_STATUS_CSUM_VALID | C.TP_STATUS_CSUMNOTREADY;

/** Opens a socket of the kind that can have a ring, and asks for the ring's layout TPACKET_V3. */
function openRingSocket(): PosixSocket {
  const libc = linuxLibc();
  const { SOCK_DGRAM, EPERM } = libc.dialect.constants;
  const fd = libc.calls.socket(C.AF_PACKET, SOCK_DGRAM, 0);
  const code = libc.errno();
  if (fd < 0 && (code === EPERM || code === C.EACCES)) {
    throw new GigeError(
      "permission",
      "The ring back end needs CAP_NET_RAW. Grant it with " +
        `"sudo setcap cap_net_raw+ep ${Deno.execPath()}", or use the socket back end.`,
    );
  }
  const socket = fd < 0 ? undefined : new PosixSocket(libc, fd);
  if (socket?.setOption(C.SOL_PACKET, C.PACKET_VERSION, Int32Array.of(C.TPACKET_V3))) return socket;
  const cause = socket ? libc.errno() : code;
  socket?.close();
  throw new GigeError(
    "unsupported",
    `This kernel or emulator has no packet ring (system error ${cause}). Use the socket back end.`,
  );
}

/** Throws the reason why the ring back end cannot run, if there is one. */
export function checkRingAccess(system: NativeSystem): void {
  if (!system.hasLinuxCalls) {
    throw new GigeError("unsupported", "The ring back end needs Linux. Use the socket back end.");
  }
  openRingSocket().close();
}

/** The index of the adapter that has this address. If that is unknown, 0, which means all. */
function adapterIndex(system: NativeSystem, ip: number): number {
  const { state } = Deno.permissions.querySync({ name: "sys", kind: "networkInterfaces" });
  const adapters = state === "granted" ? Deno.networkInterfaces() : [];
  const name = adapters.find(({ address }) => tryParseIp(address) === ip)?.name;
  return name === undefined ? 0 : system.adapterFacts({ name, ip }).index ?? 0;
}

/**
 * The `ring` back end: the kernel writes packets into memory that we share with it. That memory is
 * a ring of blocks. The kernel hands us a block with many packets, and we hand it back once they
 * are read. The UDP socket stays bound, to send from and so that the host does not answer "port
 * unreachable".
 */
export class RingSocket extends BatchSocket {
  override readonly backend = "ring";
  override readonly lag: number = BLOCK_TIMEOUT_MS;
  readonly #options: SocketOptions;
  readonly #adapterIndex: number;
  #ring: { socket: PosixSocket; pointer: Deno.PointerObject; poller: Poller } | undefined;
  #memory = new MappedMemory(new ArrayBuffer(0));
  #words = new Int32Array(0);
  /** The byte offset of the block that is being read. */
  #block = 0;
  /** The byte offset of its next packet, and how many of its packets are unread. */
  #next = 0;
  #packetsLeft = 0;
  /** Blocks that are read but still hold the latest batch, and the byte offset of the first. */
  #blocksHeld = 0;
  #oldestHeld = 0;
  #drops = 0;

  constructor(system: NativeSystem, options: SocketOptions) {
    checkRingAccess(system);
    const index = adapterIndex(system, options.interfaceIp);
    super(options);
    this.#options = options;
    this.#adapterIndex = index;
  }

  override get memory(): PacketMemory {
    return this.#memory;
  }

  override configure(_maxDatagram: number, queueBytes: number): number {
    const blocks = Math.min(MAX_BLOCKS, Math.max(MIN_BLOCKS, Math.ceil(queueBytes / BLOCK_BYTES)));
    if (this.#memory.bytes.length !== blocks * BLOCK_BYTES) this.#map(blocks);
    return blocks * BLOCK_BYTES;
  }

  override receive(): number {
    const words = this.#words;
    const size = this.#memory.bytes.length;
    // The previous batch is done with, so its blocks go back to the kernel.
    for (; this.#blocksHeld > 0; this.#blocksHeld--) {
      Atomics.store(words, this.#oldestHeld / 4 + BlockWord.status, 0);
      this.#oldestHeld = (this.#oldestHeld + BLOCK_BYTES) % size;
    }
    let count = 0;
    while (count < BATCH && this.#blocksHeld * BLOCK_BYTES < size) {
      if (this.#packetsLeft === 0) {
        const block = this.#block / 4;
        if (!(Atomics.load(words, block + BlockWord.status) & C.TP_STATUS_USER)) break;
        this.#packetsLeft = words[block + BlockWord.packets];
        this.#next = this.#block + words[block + BlockWord.firstOffset];
      }
      for (; this.#packetsLeft > 0 && count < BATCH; this.#packetsLeft--) this.#takePacket(count++);
      if (this.#packetsLeft > 0) break;
      this.#block = (this.#block + BLOCK_BYTES) % size;
      this.#blocksHeld++;
    }
    return count;
  }

  override wait(ms: number): void {
    // While we hold a block the kernel reports "readable" anyway. The next `receive` frees it.
    if (this.#blocksHeld === 0) this.#ring?.poller.wait(ms);
  }

  override drops(): number {
    // The second word counts the drops since the option was last read.
    this.#drops += this.#ring?.socket.getOption(C.SOL_PACKET, C.PACKET_STATISTICS, 3)[1] ?? 0;
    return this.#drops;
  }

  override close(): void {
    this.#unmap();
    super.close();
  }

  #takePacket(index: number): void {
    const words = this.#words;
    const { bytes } = this.#memory;
    const header = this.#next >> 2;
    const ip = this.#next + (words[header + PacketWord.ipOffset] >>> 16);
    const udp = ip + (bytes[ip] & 15) * 4;
    const length = u16(bytes, udp + 4);
    // The packet has not passed the kernel's UDP layer, so we check its length and checksum.
    const valid = length >= 8 && udp + length <= ip + words[header + PacketWord.snapLength] &&
      ((words[header + PacketWord.status] & NEEDS_NO_CHECKSUM) !== 0 ||
        udpChecksumHolds(bytes, ip, udp, length));
    this.batch.offsets[index] = udp + 8;
    this.batch.lengths[index] = valid ? length - 8 : -1;
    this.batch.sourceIps[index] = u32(bytes, ip + 12);
    this.batch.sourcePorts[index] = u16(bytes, udp);
    this.#next += words[header + PacketWord.nextOffset];
  }

  #map(blocks: number): void {
    this.#unmap();
    const { calls, linuxCalls, errno } = linuxLibc();
    const socket = openRingSocket();
    const size = blocks * BLOCK_BYTES;
    // `struct tpacket_req3`: the size and count of blocks, the same for frames, and the timeout.
    const request = Int32Array.of(BLOCK_BYTES, blocks, BLOCK_BYTES, blocks, BLOCK_TIMEOUT_MS, 0, 0);
    const access = C.PROT_READ | C.PROT_WRITE;
    const pointer = socket.setOption(C.SOL_PACKET, C.PACKET_RX_RING, request) &&
      linuxCalls.mmap(null, BigInt(size), access, C.MAP_SHARED, socket.fd, 0n);
    if (!pointer || BigInt.asIntN(64, Deno.UnsafePointer.value(pointer)) === -1n) {
      const error = systemError("set up the packet ring", errno());
      socket.close();
      throw error;
    }
    this.#ring = { socket, pointer, poller: new Poller(socket.fd) };
    this.#memory = new MappedMemory(Deno.UnsafePointerView.getArrayBuffer(pointer, size));
    this.#words = new Int32Array(this.#memory.bytes.buffer as ArrayBuffer);
    attachFilter(socket, keepUdpTo(this.#options.group ?? this.#options.bind.ip, this.port));
    attachFilter(this.socket, DROP_EVERYTHING);
    // `struct sockaddr_ll`: the family, the protocol in network byte order, and the adapter.
    const address = Int32Array.of(C.AF_PACKET, this.#adapterIndex, 0, 0, 0);
    put16(new Uint8Array(address.buffer), 2, C.ETH_P_IP);
    if (calls.bind(socket.fd, address, address.byteLength) < 0) {
      throw systemError("bind the packet ring", errno());
    }
  }

  #unmap(): void {
    if (!this.#ring) return;
    const size = this.#memory.bytes.length;
    // The views go first, because reading through one after `munmap` would crash the process.
    this.#memory = new MappedMemory(new ArrayBuffer(0));
    this.#words = new Int32Array(0);
    this.#block = this.#packetsLeft = 0;
    this.#oldestHeld = this.#blocksHeld = 0;
    linuxLibc().linuxCalls.munmap(this.#ring.pointer, BigInt(size));
    this.#ring.socket.close();
    this.#ring = undefined;
  }
}

/** `ip` and `udp` are the offsets of the two headers. A checksum of 0 means that none was sent. */
export function udpChecksumHolds(
  bytes: Uint8Array,
  ip: number,
  udp: number,
  length: number,
): boolean {
  if (u16(bytes, udp + 6) === 0) return true;
  let sum = 17 + length + (length % 2 ? bytes[udp + length - 1] << 8 : 0);
  for (let at = ip + 12; at < ip + 20; at += 2) sum += u16(bytes, at);
  for (let at = udp; at + 1 < udp + length; at += 2) sum += u16(bytes, at);
  return sum % 0xFFFF === 0;
}
