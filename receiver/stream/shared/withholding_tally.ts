// For `gigerx check`: the words through which the caller's thread switches the withholding of
// packets on and off, and the stream worker counts what became of them.

/**
 * Each withheld packet is counted in one of `notAsked` to `different`, and moves on as the
 * camera answers. A packet of which any copy differed stays `different`.
 */
export const Withheld = {
  /** Not a count: packets are withheld while this is 1. */
  switchedOn: 0,
  /** Data packets with exact resends whose bytes vary, so that other data would have shown. */
  exactWithDetail: 1,
  notAsked: 2,
  unanswered: 3,
  refused: 4,
  exact: 5,
  different: 6,
  /** Not a count of packets: the datagrams that were hidden from the core, copies included. */
  hiddenDatagrams: 7,
} as const;

export function createWithholdingTally(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * Object.keys(Withheld).length));
}
