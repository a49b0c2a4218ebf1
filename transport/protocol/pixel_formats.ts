import { hex } from "../common/bytes.ts";

/**
 * The codes of the Pixel Format Naming Convention (PFNC), by name. Bits 16 to 23 of a code are the
 * number of bits that a pixel occupies.
 */
export const PIXEL_FORMATS: ReadonlyMap<string, number> = new Map([
  ...Object.entries({
    Mono8: 0x01080001,
    Mono8s: 0x01080002,
    Mono10: 0x01100003,
    Mono12: 0x01100005,
    Mono14: 0x01100025,
    Mono16: 0x01100007,
    Mono10Packed: 0x010C0004,
    Mono12Packed: 0x010C0006,
    Mono10p: 0x010A0046,
    Mono12p: 0x010C0047,
    RGB8: 0x02180014,
    BGR8: 0x02180015,
    RGBa8: 0x02200016,
    BGRa8: 0x02200017,
    RGB10: 0x02300018,
    RGB12: 0x0230001A,
    RGB16: 0x02300033,
    RGB8_Planar: 0x02180021,
    YUV422_8_UYVY: 0x0210001F,
    YUV422_8: 0x02100032,
    YCbCr422_8: 0x0210003B,
    YCbCr422_8_CbYCrY: 0x02100043,
    YUV411_8_UYYVYY: 0x020C001E,
    YUV8_UYV: 0x02180020,
  }),
  ...bayer("8", 0x01080008, [0, 1, 2, 3]),
  ...bayer("10", 0x0110000C, [0, 1, 2, 3]),
  ...bayer("12", 0x01100010, [0, 1, 2, 3]),
  ...bayer("16", 0x0110002E, [0, 1, 2, 3]),
  ...bayer("10Packed", 0x010C0026, [0, 1, 2, 3]),
  ...bayer("12Packed", 0x010C002A, [0, 1, 2, 3]),
  ...bayer("10p", 0x010A0052, [4, 6, 2, 0]),
  ...bayer("12p", 0x010C0053, [4, 6, 2, 0]),
]);

/** The four Bayer formats of one depth. `steps` are the codes of GR, RG, GB and BG less `base`. */
function bayer(suffix: string, base: number, steps: number[]): [string, number][] {
  return ["GR", "RG", "GB", "BG"].map((tile, i) => [`Bayer${tile}${suffix}`, base + steps[i]]);
}

const NAMES = new Map(Array.from(PIXEL_FORMATS, ([name, code]) => [code, name]));

/** The PFNC name, or the code in hexadecimal. */
export function pixelFormatName(code: number): string {
  return NAMES.get(code) ?? hex(code, 8);
}
