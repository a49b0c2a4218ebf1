// Holds the first packets of flows that might be streams, until that is clear.

import { blockDistance, type BlockId, PacketHeader } from "../../transport/protocol/gvsp.ts";
import type { Datagram } from "../capture/datagrams.ts";
import { follows, isImageLeader, mayOpenStream } from "./recognition.ts";

const MAX_FLOWS = 256;
/** Packets in sequence that prove a stream: of mixed formats, and of payload alone. */
const PROOF_MIXED = 3;
const PROOF_PLAIN = 8;
const MAX_REORDERING = 64;

interface Candidate {
  held: Datagram[];
  last: PacketHeader;
  mixed: boolean;
}

export class Candidates {
  readonly #flows = new Map<string, Candidate>();

  /** Returns the flow's packets so far once `datagram` proves it a stream. */
  add(key: string, datagram: Datagram): Datagram[] | undefined {
    const header = new PacketHeader();
    if (!header.read(datagram.bytes, datagram.at, datagram.captured)) return undefined;
    if (!mayOpenStream(header, datagram)) return undefined;
    let flow = this.#flows.get(key);
    const sameBlock = flow && blockDistance(flow.last, header) === 0;
    const step = sameBlock ? Math.abs(flow!.last.packetId - header.packetId) : Infinity;
    if (step === 0) return undefined;
    if (!flow || step > MAX_REORDERING && !follows(flow.last, header)) {
      this.#flows.set(key, flow = { held: [], last: header, mixed: false });
    }
    flow.mixed ||= flow.last.format !== header.format;
    flow.last = header;
    const count = flow.held.push(datagram.copy());
    if (isImageLeader(header, datagram) || count >= (flow.mixed ? PROOF_MIXED : PROOF_PLAIN)) {
      this.#flows.delete(key);
      return flow.held;
    }
    if (this.#flows.size > MAX_FLOWS) this.#flows.delete(this.#flows.keys().next().value!);
    return undefined;
  }

  /** A resend request for a flow's block proves it a stream too. */
  takeRequested(cameraIp: number, block: BlockId): Datagram[] | undefined {
    for (const [key, { held, last }] of this.#flows) {
      if (held[0].sourceIp !== cameraIp || blockDistance(block, last) !== 0) continue;
      this.#flows.delete(key);
      return held;
    }
    return undefined;
  }
}
