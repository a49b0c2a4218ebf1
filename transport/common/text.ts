// Decoding text from files and cameras, whose encoding is often not stated, and quoting it.

const BYTE_ORDER_MARKS: [string, number[]][] = [
  ["utf-8", [0xEF, 0xBB, 0xBF]],
  ["utf-16le", [0xFF, 0xFE]],
  ["utf-16be", [0xFE, 0xFF]],
];

/** Recognises UTF-16 without a byte order mark: in Latin text, every other byte is zero. */
function guessUtf16(bytes: Uint8Array): string | undefined {
  const pairs = Math.min(bytes.length >> 1, 64);
  let little = 0, big = 0;
  for (let at = 0; at < pairs * 2; at += 2) {
    if (bytes[at] !== 0 && bytes[at + 1] === 0) little++;
    if (bytes[at] === 0 && bytes[at + 1] !== 0) big++;
  }
  return little > pairs / 2 ? "utf-16le" : big > pairs / 2 ? "utf-16be" : undefined;
}

/**
 * Decodes UTF-8 or UTF-16, with or without a byte order mark. Bytes that are neither are read in
 * the `fallback` encoding; without one they become U+FFFD, so that a caller can refuse them.
 */
export function decodeText(bytes: Uint8Array, fallback?: string): string {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, at) => bytes[at] === byte));
  const encoding = marked?.[0] ?? guessUtf16(bytes);
  if (encoding) return new TextDecoder(encoding).decode(bytes);
  const text = new TextDecoder().decode(bytes);
  return fallback && text.includes("\uFFFD") ? new TextDecoder(fallback).decode(bytes) : text;
}

/** Quotes text from a user, file or camera for an error message: one line, of bounded length. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? text.slice(0, 80) + "..." : text);
}
