// Recognises the start of a pcap or pcapng file.

/** By magic number: fraction units in a millisecond, and the size of a record's header. */
export const PCAP_VARIANTS: ReadonlyMap<number, { unitsPerMs: number; headerBytes: number }> =
  new Map([
    [0xA1B2C3D4, { unitsPerMs: 1e3, headerBytes: 16 }],
    [0xA1B23C4D, { unitsPerMs: 1e6, headerBytes: 16 }],
    [0xA1B2CD34, { unitsPerMs: 1e3, headerBytes: 24 }], // patched tcpdump, still in some routers
  ]);

export const SECTION_BLOCK = 0x0A0D0D0A;
export const BYTE_ORDER_MAGIC = 0x1A2B3C4D;

/**
 * Whether the 12 bytes at `at` open a file. It checks more than the magic number, which is also a
 * valid time for a record.
 */
export function isFileHeader(view: DataView, at: number): boolean {
  return [true, false].some((little) => {
    const magic = view.getUint32(at, little);
    if (magic === SECTION_BLOCK) return view.getUint32(at + 8, little) === BYTE_ORDER_MAGIC;
    return PCAP_VARIANTS.has(magic) && view.getUint16(at + 4, little) === 2 &&
      view.getUint16(at + 6, little) === 4;
  });
}
