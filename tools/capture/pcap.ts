import { type CaptureRecord, checkLength, type Container } from "./record.ts";

/** By magic number: fraction units in a millisecond, and the size of a record's header. */
const VARIANTS = new Map([
  [0xA1B2C3D4, { unitsPerMs: 1e3, headerBytes: 16 }],
  [0xA1B23C4D, { unitsPerMs: 1e6, headerBytes: 16 }],
  [0xA1B2CD34, { unitsPerMs: 1e3, headerBytes: 24 }], // patched tcpdump, still in some routers
]);

const FILE_HEADER_BYTES = 24;

/** A reader of classic pcap, if the first four bytes of `view` say that it is one. */
export function openPcap(
  view: DataView,
  record: CaptureRecord,
  emit: () => void,
): Container | undefined {
  const little = VARIANTS.has(view.getUint32(0, true));
  const variant = VARIANTS.get(view.getUint32(0, little));
  if (!variant) return undefined;
  const { unitsPerMs, headerBytes } = variant;
  const container = {
    format: "pcap" as const,
    started: false,
    dropped: null,
    next(view: DataView, at: number, end: number): number {
      if (!container.started) {
        if (end - at < FILE_HEADER_BYTES) return 0;
        record.linkType = view.getUint32(at + 20, little) & 0xFFFF;
        container.started = true;
        return FILE_HEADER_BYTES;
      }
      if (end - at < headerBytes) return 0;
      const captured = view.getUint32(at + 8, little);
      checkLength(captured);
      if (end - at < headerBytes + captured) return 0;
      record.setTime(view.getUint32(at, little), view.getUint32(at + 4, little) / unitsPerMs);
      record.number++;
      record.at = at + headerBytes;
      record.captured = captured;
      record.original = view.getUint32(at + 12, little);
      emit();
      return headerBytes + captured;
    },
  };
  return container;
}
