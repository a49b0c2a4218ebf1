import type { FrameChunks } from "../../receiver/stream/frame.ts";

const CRC_MISMATCH = {
  reason: "crc-mismatch",
  message: "The CRC chunk does not match the data. Check the cable.",
};
const CHUNKS_UNREADABLE = {
  reason: "chunks-unreadable",
  message: "The chunks' lengths do not fit the data, so the frame cannot be checked. " +
    "It is damaged, or the camera has a layout of its own: then set ChunkModeActive to false.",
};

/** Why its chunks fail a frame that arrived whole, if they do. */
export function chunkFailure(
  { crcOk, unreadable }: FrameChunks,
): { reason: string; message: string } | undefined {
  if (crcOk !== false) return undefined;
  return unreadable ? CHUNKS_UNREADABLE : CRC_MISMATCH;
}
