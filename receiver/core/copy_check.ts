// What to believe when two data packets of one frame have the same id and different bytes.
//
// Usually that means two exposures under one block id, and the frame must fail. One cause is
// harmless: while they serve a resend, some cameras (Point Grey's Blackfly) send their next fresh
// packet under an old id. That packet is then missing under its true id, and when it is resent it
// has the same bytes as the mislabelled copy. So every disputed copy is kept until the frame
// closes, and the frame is good only if each one is explained in that way.
//
// If the old id was itself lost, the mislabelled packet takes its place and nothing conflicts. It
// is found by the same sign: a resent packet has the same bytes as one that came just when it was
// due.

import { PacketBitmap } from "../../resend/window/packet_bitmap.ts";
import type { ReceiveWindow } from "../../resend/window/receive_window.ts";

/** How a copy relates to the stored packet. The shorter or longer copy agrees where both reach. */
export type Comparison = "same" | "shorter" | "longer" | "different";

/** A frame whose stored data packets can be compared with a copy. */
export interface ComparableFrame extends ReceiveWindow {
  compare(id: number, body: Uint8Array): Comparison;
}

/** This many conflicts with no new packet between them are another exposure, not mislabelling. */
const CONFLICT_RUN = 3;
/** Bounds the memory that the disputed copies of one frame take. */
const MAX_DISPUTED = 1024;

/** How many packets from around the moment of a loss are compared with the resent packet. */
const SUSPECTS = 4;
/** How far back the start of a run of lost packets is looked for. */
const LONGEST_RUN = 128;

/** The evidence about one frame's differing copies. It is reused from frame to frame. */
export class CopyCheck {
  readonly #frame: ComparableFrame;
  /** Packets that did not directly follow their predecessor, so their id may be wrong. */
  readonly #outOfTurn: PacketBitmap;
  /** Packets that were missing and came later. */
  readonly #recovered: PacketBitmap;
  /** Unmarked packets that filled a hole, keyed by the fresh id that was due when they came. */
  readonly #unmarkedFills = new Map<number, number[]>();
  readonly #disputed: { id: number; body: Uint8Array }[] = [];
  /** The bytes of packets that were removed on suspicion of being mislabelled, by id. */
  readonly #suspected = new Map<number, Uint8Array>();
  /** The only packet that came before the leader, which may be another frame's; or -1. */
  #beforeLeader = -1;
  #conflictsInARow = 0;
  #lastConflictId = 0;

  constructor(frame: ComparableFrame) {
    this.#frame = frame;
    this.#outOfTurn = new PacketBitmap(frame.received.capacity);
    this.#recovered = new PacketBitmap(frame.received.capacity);
  }

  reset(): void {
    this.#outOfTurn.clear();
    this.#recovered.clear();
    if (this.#unmarkedFills.size > 0) this.#unmarkedFills.clear();
    if (this.#disputed.length > 0) this.#disputed.length = 0;
    if (this.#suspected.size > 0) this.#suspected.clear();
    this.#beforeLeader = -1;
    this.#conflictsInARow = 0;
  }

  /** Called for each new packet, before the frame's window counts it. */
  noteStored(id: number): void {
    this.#conflictsInARow = 0;
    if (id === this.#frame.highest + 1) return;
    this.#outOfTurn.add(id);
    if (id === 0 && this.#frame.count === 1) this.#beforeLeader = this.#frame.highest;
  }

  noteRecovered(id: number): void {
    this.#recovered.add(id);
  }

  /**
   * Records a copy that differs from the stored packet. A stored packet that came in its turn
   * stays; any other is removed and requested again. `storedBody` reads the stored packet. Returns
   * false if the conflicts can no longer be put down to mislabelling.
   */
  noteConflict(id: number, body: Uint8Array, storedBody: () => Uint8Array, now: number): boolean {
    this.#lastConflictId = id;
    this.#disputed.push({ id, body: body.slice() });
    if (this.#outOfTurn.has(id)) {
      if (id === this.#beforeLeader) this.#beforeLeader = -1;
      else this.#disputed.push({ id, body: storedBody() });
      this.#frame.retract(id, now);
    }
    return ++this.#conflictsInARow < CONFLICT_RUN && this.#disputed.length <= MAX_DISPUTED;
  }

  /**
   * Forgets the latest conflict if it is a lone one against a packet that came in its turn. For a
   * copy known to be a later frame's data, which nothing in this frame could explain.
   */
  excuseConflict(id: number): void {
    if (this.#conflictsInARow === 1 && !this.#outOfTurn.has(id)) this.#disputed.pop();
  }

  /** Whether the packet before this id was a conflict, so that this may be another exposure's. */
  followsConflict(id: number): boolean {
    return this.#conflictsInARow > 0 && id === this.#lastConflictId + 1;
  }

  /** An unmarked packet that fills a hole may be the next fresh packet under a wrong id. */
  noteUnmarkedFill(id: number): void {
    const { trailerId, highest } = this.#frame;
    if (trailerId >= 0) return;
    const fills = this.#unmarkedFills.get(highest + 1);
    if (fills) fills.push(id);
    else this.#unmarkedFills.set(highest + 1, [id]);
  }

  /**
   * Called when packet `id` has been recovered. Removes any packet that has the same bytes and came
   * when `id` was due, so that it is requested again.
   */
  dropMislabelledPackets(id: number, body: Uint8Array, now: number): void {
    if (this.#provedGenuine(id)) return;
    const twins: number[] = [];
    let compared = 0;
    let before = id - 1;
    for (; before > Math.max(0, id - LONGEST_RUN) && compared < SUSPECTS; before--) {
      if (!this.#frame.received.has(before) || this.#recovered.has(before)) continue;
      compared++;
      if (this.#isStoredAs(before, body)) twins.push(before);
    }
    // Several matches among neighbours are a flat part of the image.
    if (twins.length > 1) twins.length = 0;
    for (let due = before + 1; due <= id + SUSPECTS && this.#unmarkedFills.size > 0; due++) {
      for (const fill of this.#unmarkedFills.get(due) ?? []) {
        if (fill < id && !twins.includes(fill) && this.#isStoredAs(fill, body)) twins.push(fill);
      }
    }
    for (const twin of twins) {
      if (this.#provedGenuine(twin)) continue;
      this.#suspected.set(twin, body.slice());
      this.#frame.retract(twin, now);
    }
  }

  /** For a complete frame: each disputed copy either won its dispute, or was mislabelled. */
  allExplained(): boolean {
    for (const { id, body } of this.#disputed) {
      if (!this.#isStoredAs(id, body) && !this.#isLaterRecoveredPacket(id, body)) return false;
    }
    return true;
  }

  /** Whether a suspect was resent unchanged, which shows that the image merely repeats itself. */
  #provedGenuine(id: number): boolean {
    const suspected = this.#suspected.get(id);
    return suspected !== undefined && this.#isStoredAs(id, suspected);
  }

  #isLaterRecoveredPacket(labelledId: number, body: Uint8Array): boolean {
    for (let id = labelledId + 1; id < this.#frame.trailerId; id++) {
      if (!this.#recovered.has(id) || !this.#isStoredAs(id, body)) continue;
      // In a flat part of an image all packets are alike, so a match there proves nothing.
      if (!this.#isStoredAs(id - 1, body) && !this.#isStoredAs(id + 1, body)) return true;
    }
    return false;
  }

  #isStoredAs(id: number, body: Uint8Array): boolean {
    const frame = this.#frame;
    const isData = id > 0 && id !== frame.trailerId;
    return isData && frame.received.has(id) && frame.compare(id, body) === "same";
  }
}

/** Compares a copy with the bytes that were stored of a packet of `storedLength`. */
export function compareBytes(
  stored: Uint8Array,
  storedLength: number,
  copy: Uint8Array,
): Comparison {
  const count = Math.min(stored.length, copy.length);
  for (let i = 0; i < count; i++) if (stored[i] !== copy[i]) return "different";
  if (copy.length === storedLength) return "same";
  return copy.length < storedLength ? "shorter" : "longer";
}
