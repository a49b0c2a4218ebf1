/** Consecutive packets that did not arrive in their turn. */
export interface Gap {
  /** How many packets of the first pass had arrived before it. */
  after: number;
  lost: number;
  /** The ms between the packets on either side of it. */
  silence: number;
}

/**
 * The record of a frame's first pass, which is what the camera sends without being asked. Times
 * are in ms. The leader is left out of the timing, since it may come long before the data.
 */
export class FirstPass {
  readonly gaps: Gap[] = [];
  arrived = 0;
  /** Packets of the gaps that came later without being asked for. */
  reordered = 0;
  /** Resent packets of this frame that arrived before the latest packet of the pass. */
  resentWithin = 0;
  /** The first and the latest packet: its id, its time, and the stream's packet count by then. */
  firstId = -1;
  firstAt = 0;
  firstCount = 0;
  lastId = -1;
  lastAt = 0;
  lastCount = 0;
  /** Whether a full queue is what lost its packets. */
  overflowed = false;
  /** Its loss would fit a full queue, if the frames around it show one. */
  fitsOverflow = false;
  #resent = 0;

  reset(): void {
    if (this.gaps.length > 0) this.gaps.length = 0;
    this.arrived =
      this.reordered =
      this.resentWithin =
      this.#resent =
        0;
    this.firstId = this.lastId = -1;
    this.overflowed = this.fitsOverflow = false;
  }

  /** A packet with a higher id than all before it. `count` includes resends and other frames. */
  notePacket(id: number, count: number, now: number): void {
    if (id > this.lastId + 1) {
      const silence = this.arrived > 0 ? now - this.lastAt : Infinity;
      this.gaps.push({ after: this.arrived, lost: id - this.lastId - 1, silence });
    }
    if (this.firstId <= 0) {
      this.firstId = id;
      this.firstAt = now;
      this.firstCount = count;
    }
    this.arrived++;
    this.lastId = id;
    this.lastAt = now;
    this.lastCount = count;
    this.resentWithin = this.#resent;
  }

  /** The `packets` that follow the latest one. `count` is the stream's after the last of them. */
  noteRun(packets: number, count: number, now: number): void {
    this.arrived += packets;
    this.lastId += packets;
    this.lastAt = now;
    this.lastCount = count;
    this.resentWithin = this.#resent;
  }

  noteResent(): void {
    this.#resent++;
  }

  /** Ends the pass of a frame that has this many packets. Those not yet seen are its last gap. */
  finish(packets: number): void {
    const lost = packets - 1 - this.lastId;
    if (lost > 0) this.gaps.push({ after: this.arrived, lost, silence: Infinity });
  }
}
