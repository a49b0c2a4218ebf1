import { u16, u32 } from "../common/bytes.ts";
import { GigeError } from "../common/errors.ts";
import { interfaceWith } from "../network/interfaces.ts";
import type { PacketMemory } from "../common/packet_memory.ts";
import { FfiSocket } from "./ffi_socket.ts";
import {
  addressOf,
  Errno,
  errno,
  getOption,
  interfaceNumber,
  libc,
  pinned,
  Poller,
  setOption,
  SOCK_DGRAM_CLOEXEC,
  SOL_SOCKET,
  systemError,
} from "./libc.ts";
import { MappedMemory } from "./mapped_memory.ts";
import { BATCH, type SocketOptions } from "./packet_socket.ts";

const AF_PACKET = 17;
const SOL_PACKET = 263;
const Packet = { rxRing: 5, statistics: 6, version: 10 } as const;
const TPACKET_V3 = 2;
const SO_ATTACH_FILTER = 26;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;

const BLOCK_BYTES = 256 * 1024;
/** The kernel hands over a block when it is full or this old. Less is not possible. */
const BLOCK_TIMEOUT_MS = 1;
/** At low rates blocks leave nearly empty, so their count is also the stall that is survived, in ms. */
const MIN_BLOCKS = 64;
const MAX_BLOCKS = 1024;

/** Word offsets in `tpacket_block_desc` and `tpacket3_hdr`. */
const BlockWord = { status: 2, packets: 3, firstOffset: 4 } as const;
const PacketWord = { nextOffset: 0, snapLength: 3, status: 5, macAndNet: 6 } as const;
const TP_STATUS_USER = 1;
/** The checksum was verified, or the packet was made on this host and has none yet. */
const TP_STATUS_CHECKED = 0x80 | 0x08;

type Instruction = [code: number, ifTrue: number, ifFalse: number, value: number];

const DROP: Instruction = [0x06, 0, 0, 0];

/** Classic BPF: unfragmented UDP to this address and port. */
function portFilter(ip: number, port: number): Instruction[] {
  return [
    [0x30, 0, 0, 9], //          load the protocol
    [0x15, 0, 8, 17], //         UDP, or drop
    [0x20, 0, 0, 16], //         load the destination
    [0x15, 0, ip ? 6 : 0, ip], // ours, or drop
    [0x28, 0, 0, 6], //          load the fragment field
    [0x45, 4, 0, 0x3FFF], //     a fragment: drop
    [0xB1, 0, 0, 0], //          X = the IP header's length
    [0x48, 0, 0, 2], //          load the destination port
    [0x15, 0, 1, port], //       ours, or drop
    [0x06, 0, 0, 0xFFFF], //     keep
    DROP,
  ];
}

function attachFilter(fd: number, instructions: Instruction[]): void {
  // One buffer holds the `sock_fprog` and the program that it points to.
  const bytes = pinned(16 + instructions.length * 8);
  new BigUint64Array(bytes.buffer).set([BigInt(instructions.length), addressOf(bytes) + 16n]);
  const program = instructions.flatMap(([code, yes, no, k]) => [code | yes << 16 | no << 24, k]);
  new Uint32Array(bytes.buffer).set(program, 4);
  if (!setOption(fd, SOL_SOCKET, SO_ATTACH_FILTER, bytes.subarray(0, 16))) {
    throw systemError("attach a packet filter");
  }
}

export function openPacketSocket(): number {
  const fd = libc().socket(AF_PACKET, SOCK_DGRAM_CLOEXEC, 0);
  if (fd >= 0) return fd;
  if (errno() !== Errno.EPERM && errno() !== Errno.EACCES) {
    throw systemError("open a packet socket");
  }
  throw new GigeError(
    "permission",
    "The ring back end needs CAP_NET_RAW. Grant it with " +
      `"sudo setcap cap_net_raw+ep ${Deno.execPath()}", or use the socket back end.`,
  );
}

/**
 * The `ring` back end: the kernel writes packets into memory that we share with it. The UDP socket
 * stays bound, to send from and so that the host does not answer "port unreachable".
 */
export class RingSocket extends FfiSocket {
  override readonly backend = "ring";
  override readonly lag: number = BLOCK_TIMEOUT_MS;
  readonly #options: SocketOptions;
  #ring: { fd: number; pointer: Deno.PointerObject; poller: Poller } | undefined;
  #memory = new MappedMemory(new ArrayBuffer(0));
  #words = new Int32Array(0);
  /** Byte offsets of the block being read, of the first not yet returned, and of the next packet. */
  #block = 0;
  #oldestHeld = 0;
  #blocksHeld = 0;
  #next = 0;
  #packetsLeft = 0;
  #drops = 0;

  constructor(options: SocketOptions) {
    libc().close(openPacketSocket());
    super(options);
    this.#options = options;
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
    for (; this.#blocksHeld > 0; this.#blocksHeld--) {
      Atomics.store(words, this.#oldestHeld / 4 + BlockWord.status, 0);
      this.#oldestHeld = (this.#oldestHeld + BLOCK_BYTES) % size;
    }
    let count = 0;
    while (count < BATCH && this.#blocksHeld * BLOCK_BYTES < size) {
      if (this.#packetsLeft === 0) {
        const block = this.#block / 4;
        if (!(Atomics.load(words, block + BlockWord.status) & TP_STATUS_USER)) break;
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
    // The kernel reports "readable" for as long as we hold a block.
    if (this.#blocksHeld === 0) this.#ring?.poller.wait(ms);
  }

  override drops(): number {
    // Reading resets the kernel's count.
    if (this.#ring) this.#drops += getOption(this.#ring.fd, SOL_PACKET, Packet.statistics, 3)[1];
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
    const ip = this.#next + (words[header + PacketWord.macAndNet] >>> 16);
    const udp = ip + (bytes[ip] & 15) * 4;
    const length = u16(bytes, udp + 4);
    // The kernel's UDP layer has not looked at this packet, so its checks fall to us.
    const valid = length >= 8 && udp + length <= ip + words[header + PacketWord.snapLength] &&
      ((words[header + PacketWord.status] & TP_STATUS_CHECKED) !== 0 ||
        udpChecksumHolds(bytes, ip, udp, length));
    this.batch.offsets[index] = udp + 8;
    this.batch.lengths[index] = valid ? length - 8 : -1;
    this.batch.sourceIps[index] = u32(bytes, ip + 12);
    this.batch.sourcePorts[index] = u16(bytes, udp);
    this.#next += words[header + PacketWord.nextOffset];
  }

  #map(blocks: number): void {
    this.#unmap();
    const { bind, group, interfaceIp } = this.#options;
    const index = interfaceNumber(interfaceWith(interfaceIp)?.name ?? "", "index") ?? 0;
    const fd = openPacketSocket();
    const size = blocks * BLOCK_BYTES;
    const request = Int32Array.of(BLOCK_BYTES, blocks, BLOCK_BYTES, blocks, BLOCK_TIMEOUT_MS, 0, 0);
    const ready = setOption(fd, SOL_PACKET, Packet.version, Int32Array.of(TPACKET_V3)) &&
      setOption(fd, SOL_PACKET, Packet.rxRing, request);
    const pointer = ready && libc().mmap(null, BigInt(size), PROT_READ_WRITE, MAP_SHARED, fd, 0n);
    if (!pointer || BigInt.asIntN(64, Deno.UnsafePointer.value(pointer)) === -1n) {
      const error = systemError("set up the packet ring");
      libc().close(fd);
      throw error;
    }
    this.#ring = { fd, pointer, poller: new Poller(fd) };
    this.#memory = new MappedMemory(Deno.UnsafePointerView.getArrayBuffer(pointer, size));
    this.#words = new Int32Array(this.#memory.bytes.buffer as ArrayBuffer);
    attachFilter(fd, portFilter(group ?? bind.ip, this.port));
    attachFilter(this.fd, [DROP]);
    // `sockaddr_ll`: the family, the IPv4 ethertype in network order, and the interface.
    const name = Int32Array.of(AF_PACKET | 0x0008 << 16, index, 0, 0, 0);
    if (libc().bind(fd, name, name.byteLength) < 0) throw systemError("bind the packet ring");
  }

  #unmap(): void {
    if (!this.#ring) return;
    const size = this.#memory.bytes.length;
    // Nothing may keep a view of memory that is about to go.
    this.#memory = new MappedMemory(new ArrayBuffer(0));
    this.#words = new Int32Array(0);
    this.#block =
      this.#oldestHeld =
      this.#blocksHeld =
      this.#packetsLeft =
        0;
    libc().munmap(this.#ring.pointer, BigInt(size));
    libc().close(this.#ring.fd);
    this.#ring = undefined;
  }
}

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
