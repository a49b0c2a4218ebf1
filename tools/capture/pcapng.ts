// Reads one section of a pcapng file, as dumpcap and Wireshark write it.

import { fieldText } from "../../transport/common/bytes.ts";
import { systemNamedIn } from "../../transport/common/system_advice.ts";
import { BYTE_ORDER_MAGIC, isFileHeader, SECTION_BLOCK } from "./file_header.ts";
import {
  ANOTHER_FILE,
  type CaptureRecord,
  checkLength,
  type Container,
  Damage,
  MAX_INTERFACES,
} from "./record.ts";

const Block = { interface: 1, oldPacket: 2, simplePacket: 3, statistics: 5, packet: 6 } as const;
const Option = { dropCount: 4, interfaceDrops: 5, systemDrops: 7, resolution: 9, offset: 14 };
const SectionText = { comment: 1, system: 3, program: 4 } as const;
const InterfaceText = { name: 2, description: 3, system: 12 } as const;
/** Journal, system-call and custom blocks: no packets, yet Wireshark gives each a number. */
const NUMBERED_BLOCKS = new Set([9, 0x204, 0x216, 0x221, 0xBAD, 0x40000BAD]);
const MAX_TEXT_BYTES = 256;

interface Interface {
  linkType: number;
  snapLength: number;
  unitsPerSecond: number;
  offsetSeconds: number;
  /** Drops are told as running totals in statistics blocks, or packet by packet, or both. */
  totalDrops: number | null;
  summedDrops: number | null;
}

export class Pcapng implements Container {
  readonly format = "pcapng";
  started = false;
  readonly #record: CaptureRecord;
  readonly #emit: () => void;
  #little = true;
  #interfaces: Interface[] = [];
  #byReceiver = false;

  constructor(record: CaptureRecord, emit: () => void) {
    this.#record = record;
    this.#emit = emit;
  }

  get dropped(): number | null {
    if (this.#byReceiver) return 0;
    return this.#interfaces.reduce((sum: number | null, { totalDrops, summedDrops }) => {
      if (totalDrops === null && summedDrops === null) return sum;
      return (sum ?? 0) + Math.max(totalDrops ?? 0, summedDrops ?? 0);
    }, null);
  }

  next(view: DataView, at: number, end: number): number {
    if (end - at < 12) return 0;
    const type = view.getUint32(at, this.#little);
    if (this.started && type !== Block.packet && isFileHeader(view, at)) return ANOTHER_FILE;
    if (type === SECTION_BLOCK) {
      this.#little = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
      if (view.getUint32(at + 8, this.#little) !== BYTE_ORDER_MAGIC) {
        throw new Damage("a section has no byte-order mark");
      }
    }
    const length = view.getUint32(at + 4, this.#little);
    checkLength(length);
    if (length < 12 || length % 4 !== 0) throw new Damage(`a block claims ${length} bytes`);
    if (end - at < length) return 0;
    const bodyEnd = at + length - 4;
    if (view.getUint32(bodyEnd, this.#little) !== length) {
      throw new Damage("a block's two length fields differ");
    }
    this.#block(type, view, at + 8, bodyEnd);
    return length;
  }

  #block(type: number, view: DataView, at: number, end: number): void {
    if (type === Block.packet || type === Block.oldPacket) this.#packet(type, view, at, end);
    else if (type === Block.simplePacket) this.#simplePacket(view, at, end);
    else if (type === Block.interface) this.#addInterface(view, at, end);
    else if (type === Block.statistics) this.#statistics(view, at, end);
    else if (NUMBERED_BLOCKS.has(type)) this.#record.number++;
    else if (type === SECTION_BLOCK) this.#section(view, at + 16, end);
  }

  #section(view: DataView, options: number, end: number): void {
    const { origin } = this.#record;
    const text = (code: number): string => this.#text(view, options, end, code);
    this.started = true;
    this.#byReceiver = text(SectionText.program) === "gigerx";
    origin.system ??= systemNamedIn(text(SectionText.system)) ?? null;
    origin.byReceiver ||= this.#byReceiver;
    origin.trimmed ||= text(SectionText.comment).startsWith("Older packets were left out");
  }

  #interface(index: number): Interface {
    const found = this.#interfaces[index];
    if (!found) throw new Damage(`a block names interface ${index}, which was never described`);
    return found;
  }

  #packet(type: number, view: DataView, at: number, end: number): void {
    const little = this.#little;
    const captured = end - at < 20 ? Infinity : view.getUint32(at + 12, little);
    if (at + 20 + captured > end) throw new Damage("a packet is longer than its block");
    const index = type === Block.packet ? view.getUint32(at, little) : view.getUint16(at, little);
    const source = this.#interface(index);
    // 64 bits of nanoseconds do not fit a double, so the halves are divided apart.
    const { unitsPerSecond } = source;
    const high = view.getUint32(at + 4, little) * 2 ** 32;
    const carried = high % unitsPerSecond;
    this.#record.setTime(
      Math.round((high - carried) / unitsPerSecond) + source.offsetSeconds,
      (carried + view.getUint32(at + 8, little)) / unitsPerSecond * 1000,
      index,
    );
    const options = at + 20 + (captured + 3 & ~3);
    const drops = options < end ? this.#count(view, options, end, Option.dropCount) : null;
    if (drops !== null) source.summedDrops = (source.summedDrops ?? 0) + drops;
    this.#deliver(source, at + 20, captured, view.getUint32(at + 16, little));
  }

  /** It has no time, and keeps that of the record before it. */
  #simplePacket(view: DataView, at: number, end: number): void {
    if (end - at < 4) throw new Damage("a packet block is empty");
    const source = this.#interface(0);
    const original = view.getUint32(at, this.#little);
    const captured = Math.min(original, source.snapLength || original, end - at - 4);
    this.#deliver(source, at + 4, captured, original);
  }

  #deliver(source: Interface, at: number, captured: number, original: number): void {
    const record = this.#record;
    record.number++;
    record.linkType = source.linkType;
    record.at = at;
    record.captured = captured;
    record.original = original;
    this.#emit();
  }

  #addInterface(view: DataView, at: number, end: number): void {
    if (end - at < 8) throw new Damage("an interface block is too short");
    if (this.#interfaces.length >= MAX_INTERFACES) {
      throw new Damage(`a section has more than ${MAX_INTERFACES} interfaces`);
    }
    const resolutionAt = this.#option(view, at + 8, end, Option.resolution, 1);
    const resolution = resolutionAt < 0 ? 6 : view.getUint8(resolutionAt);
    const offsetAt = this.#option(view, at + 8, end, Option.offset, 8);
    this.#noteOrigin((code) => this.#text(view, at + 8, end, code));
    this.#interfaces.push({
      linkType: view.getUint16(at, this.#little),
      snapLength: view.getUint32(at + 4, this.#little),
      unitsPerSecond: (resolution & 0x80 ? 2 : 10) ** (resolution & 0x7F),
      offsetSeconds: offsetAt < 0 ? 0 : Number(view.getBigInt64(offsetAt, this.#little)),
      totalDrops: null,
      summedDrops: null,
    });
  }

  /** An interface names the capturing system. A section may name the one that merged the file. */
  #noteOrigin(text: (code: number) => string): void {
    const { origin } = this.#record;
    const name = text(InterfaceText.name);
    const isNpcap = name.startsWith("\\Device\\NPF_");
    origin.system = isNpcap
      ? "windows"
      : systemNamedIn(text(InterfaceText.system)) ?? origin.system;
    const adapter = isNpcap ? text(InterfaceText.description) : name;
    // The interface in one of gigerx's own captures is made up.
    const isOnly = !this.#byReceiver &&
      (this.#interfaces.length === 0 || origin.adapter === adapter) &&
      !["", "any", "-"].includes(adapter);
    origin.adapter = isOnly ? adapter : null;
  }

  #statistics(view: DataView, at: number, end: number): void {
    const source = end - at < 12 ? undefined : this.#interfaces[view.getUint32(at, this.#little)];
    const byInterface = this.#count(view, at + 12, end, Option.interfaceDrops);
    const bySystem = this.#count(view, at + 12, end, Option.systemDrops);
    if (this.#byReceiver) {
      const { origin } = this.#record;
      if (bySystem !== null) origin.socketDrops = (origin.socketDrops ?? 0) + bySystem;
    } else if (source && (byInterface ?? bySystem) !== null) {
      source.totalDrops = (byInterface ?? 0) + (bySystem ?? 0);
    }
  }

  /** A 64-bit counter option. All ones means "not known". */
  #count(view: DataView, at: number, end: number, code: number): number | null {
    const found = this.#option(view, at, end, code, 8);
    const value = found < 0 ? -1 : Number(view.getBigInt64(found, this.#little));
    return value < 0 ? null : value;
  }

  /** A text option, or "". */
  #text(view: DataView, at: number, end: number, code: number): string {
    const found = this.#option(view, at, end, code);
    if (found < 0) return "";
    const length = Math.min(view.getUint16(found - 2, this.#little), MAX_TEXT_BYTES);
    return fieldText(new Uint8Array(view.buffer, view.byteOffset + found, length));
  }

  /** Where the value of an option of this code, and of this size if one is given, starts; or -1. */
  #option(view: DataView, at: number, end: number, code: number, size?: number): number {
    while (at + 4 <= end) {
      const found = view.getUint16(at, this.#little);
      const length = view.getUint16(at + 2, this.#little);
      if (found === 0 || at + 4 + length > end) break;
      if (found === code && length === (size ?? length)) return at + 4;
      at += 4 + (length + 3 & ~3);
    }
    return -1;
  }
}
