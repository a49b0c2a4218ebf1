import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import type { StreamPacket } from "./block.ts";
import { checkOptionNames } from "./option_names.ts";
import { Random } from "./random.ts";
import { SwitchPort } from "./switch_port.ts";

/** A link's faults. Shares run from 0 to 1, and times are in milliseconds. */
export interface LinkOptions {
  seed: number;
  /** The share of packets lost one by one. */
  loss: number;
  /** The share lost in bursts, and a burst's mean length in packets. */
  burstLoss: number;
  burstLength: number;
  /** The share of frames that lose their leader, and that lose their last few packets. */
  leaderLoss: number;
  tailLoss: number;
  /** One way. */
  delay: number;
  /** The share of packets held back, each by up to `reorderDelay`. */
  reorder: number;
  reorderDelay: number;
  duplicate: number;
  /** Larger IP packets are dropped. */
  mtu: number;
  /** The rate of a slower hop, such as a switch's port. Absent: there is none. */
  hopMbps?: number;
  /** The queue before that hop, in KB. Absent: 64. */
  hopQueueKb?: number;
  /** The share of resend requests lost. Absent: as for the stream. */
  requestLoss?: number;
  /** The share of other commands, acks and events lost. */
  controlLoss: number;
  /** Times, from and until, in which nothing passes. */
  outages: [number, number][];
  /** First-pass packets to drop: the frame's index from 0, and the first and last packet id. */
  drops: [frame: number, first: number, last: number][];
}

const CLEAN_LINK: Readonly<LinkOptions> = {
  seed: 1,
  loss: 0,
  burstLoss: 0,
  burstLength: 30,
  leaderLoss: 0,
  tailLoss: 0,
  delay: 0,
  reorder: 0,
  reorderDelay: 0.5,
  duplicate: 0,
  mtu: Infinity,
  controlLoss: 0,
  outages: [],
  drops: [],
};

export function checkLinkOptions(options: Partial<LinkOptions> | undefined): void {
  checkOptionNames("link option", options, {
    ...CLEAN_LINK,
    requestLoss: undefined,
    hopMbps: undefined,
    hopQueueKb: undefined,
  });
}

/** What the link did: the truth that a receiver's counters are held to. */
export interface LinkTally {
  firstPassLost: number;
  resendsLost: number;
  requestsLost: number;
  duplicated: number;
}

const LONGEST_LOST_TAIL = 5;
export const USUAL_QUEUE_KB = 64;

/** One kind of traffic, with dice of its own so that it cannot disturb another's. */
class Lane {
  readonly random: Random;
  #inBurst = false;

  constructor(seed: number, stream: number) {
    this.random = new Random(seed, stream);
  }

  /** Gilbert's model: bursts begin at random and end with a fixed chance at each packet. */
  loses({ loss, burstLoss, burstLength }: LinkOptions): boolean {
    if (burstLoss > 0) {
      const flip = this.#inBurst ? 1 / burstLength : burstLoss / (1 - burstLoss) / burstLength;
      if (this.random.chance(flip)) this.#inBurst = !this.#inBurst;
    }
    return this.random.chance(loss) || this.#inBurst && burstLoss > 0;
  }
}

/**
 * Decides the fate of each packet, from a seed. First-pass packets meet the same losses whatever
 * the receiver asks for, so that settings can be compared.
 */
export class Link {
  readonly options: LinkOptions;
  readonly tally: LinkTally = { firstPassLost: 0, resendsLost: 0, requestsLost: 0, duplicated: 0 };
  #first!: Lane;
  #resends!: Lane;
  #requests!: Lane;
  readonly #control: Lane;
  #lostTail = 0;
  #hop: SwitchPort | undefined;

  constructor(options: Partial<LinkOptions> = {}) {
    checkLinkOptions(options);
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    this.options = { ...CLEAN_LINK, ...Object.fromEntries(given) };
    this.#control = new Lane(this.options.seed, 3);
    this.rewind();
  }

  /** Starts the stream's dice afresh, so that the next acquisition meets the same losses. */
  rewind(): void {
    const lane = (stream: number): Lane => new Lane(this.options.seed, stream);
    [this.#first, this.#resends, this.#requests] = [lane(0), lane(1), lane(2)];
  }

  /** Calls `arrive` once for each copy that gets through, with its time of arrival. */
  carryStream(
    packet: StreamPacket,
    at: number,
    arrive: (at: number, packet: StreamPacket) => void,
  ): void {
    const { options } = this;
    const lane = packet.resend ? this.#resends : this.#first;
    const byChance = lane.loses(options);
    const byPlace = !packet.resend && this.#losesByPlace(packet);
    const tooLarge = packet.block.lengthOf(packet) + IP_UDP_BYTES > options.mtu;
    const passedAt = this.#passHop(packet, at);
    if (passedAt === undefined || byChance || byPlace || tooLarge || this.#isDown(at)) {
      if (packet.resend) this.tally.resendsLost++;
      else this.tally.firstPassLost++;
    } else if (this.#pass(lane, passedAt, packet, arrive)) this.tally.duplicated++;
  }

  carryRequest<T>(request: T, at: number, arrive: (at: number, request: T) => void): void {
    const { requestLoss, loss, burstLoss } = this.options;
    if (this.#requests.random.chance(requestLoss ?? loss + burstLoss) || this.#isDown(at)) {
      this.tally.requestsLost++;
    } else this.#pass(this.#requests, at, request, arrive);
  }

  carryControl<T>(datagram: T, at: number, arrive: (at: number, datagram: T) => void): void {
    if (this.#control.random.chance(this.options.controlLoss) || this.#isDown(at)) return;
    this.#pass(this.#control, at, datagram, arrive);
  }

  /** When the packet has passed the slower hop. Undefined if its queue was full. */
  #passHop(packet: StreamPacket, at: number): number | undefined {
    const { hopMbps, hopQueueKb = USUAL_QUEUE_KB } = this.options;
    if (hopMbps === undefined) return at;
    this.#hop ??= new SwitchPort(hopMbps, hopQueueKb * 1024);
    this.#hop.resize(hopMbps, hopQueueKb * 1024);
    return this.#hop.forward(packet.block.lengthOf(packet), at);
  }

  /** True if it made a second copy. */
  #pass<T>({ random }: Lane, at: number, item: T, arrive: (at: number, item: T) => void): boolean {
    const { delay, reorder, reorderDelay, duplicate } = this.options;
    const arrival = at + delay + (random.chance(reorder) ? random.next() * reorderDelay : 0);
    arrive(arrival, item);
    if (!random.chance(duplicate)) return false;
    arrive(arrival, item);
    return true;
  }

  #losesByPlace({ block, dataId: id }: StreamPacket): boolean {
    const { leaderLoss, tailLoss, drops } = this.options;
    const { random } = this.#first;
    if (id === 0) {
      this.#lostTail = random.chance(tailLoss) ? 1 + random.below(LONGEST_LOST_TAIL) : 0;
      if (random.chance(leaderLoss)) return true;
    }
    return id > block.trailerId - this.#lostTail || drops.length > 0 &&
        drops.some(([frame, first, last]) => frame === block.index && id >= first && id <= last);
  }

  #isDown(at: number): boolean {
    const { outages } = this.options;
    return outages.length > 0 && outages.some(([from, until]) => at >= from && at < until);
  }
}
