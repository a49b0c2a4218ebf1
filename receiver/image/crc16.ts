// The checksum in Basler's CRC chunk.

/** Table k holds the checksum of a byte followed by k zeros, so that one step handles four bytes. */
const CRC_TABLES = new Uint16Array(4 * 256).map((_, index) => {
  let crc = (index & 0xFF) << 8;
  for (let bits = 8 * (1 + (index >> 8)); bits > 0; bits--) {
    crc = (crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xFFFF;
  }
  return crc;
});

/** CRC-16/XMODEM: polynomial 0x1021, starting from 0, most significant bit first. */
export function crc16(bytes: Uint8Array): number {
  let crc = 0, at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc = CRC_TABLES[768 + (crc >> 8 ^ bytes[at])] ^
      CRC_TABLES[512 + (crc & 0xFF ^ bytes[at + 1])] ^
      CRC_TABLES[256 + bytes[at + 2]] ^ CRC_TABLES[bytes[at + 3]];
  }
  for (; at < bytes.length; at++) crc = (crc << 8 & 0xFFFF) ^ CRC_TABLES[crc >> 8 ^ bytes[at]];
  return crc;
}
