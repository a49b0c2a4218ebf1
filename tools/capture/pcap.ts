// Reads classic pcap, as tcpdump writes it.

import { isFileHeader, PCAP_VARIANTS } from "./file_header.ts";
import { ANOTHER_FILE, type CaptureRecord, checkLength, type Container } from "./record.ts";

const FILE_HEADER_BYTES = 24;

/** A reader of classic pcap, if the four bytes at `start` say that it is one. */
export function openPcap(
  view: DataView,
  start: number,
  record: CaptureRecord,
  emit: () => void,
): Container | undefined {
  const little = PCAP_VARIANTS.has(view.getUint32(start, true));
  const variant = PCAP_VARIANTS.get(view.getUint32(start, little));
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
      // In a file's header, this place holds zero or a byte-order mark.
      if ((captured === 0 || captured > 0xFFFF) && isFileHeader(view, at)) return ANOTHER_FILE;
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
