// The faults of the benchmark. A seed draws the cameras, the receiver and the fault's strength.

import type { FindingCode } from "../../../diagnosis/mod.ts";
import { Dice } from "../../fixtures/dice.ts";
import type { CaptureOptions } from "../network/test_network.ts";

/** One run: what is on the network, and what is wrong with it. */
export interface Bench {
  cameras: number;
  camera: {
    width: number;
    height: number;
    fps: number;
    packetSize: number;
    linkMbps: number;
    answerDelay: number;
    extendedIds: boolean;
    reserve?: string;
    /** It stalls this often, for this long each time, which loses nothing. */
    pauses?: { count: number; ms: number };
  };
  receiver: {
    program: "aravis" | "gigerx";
    driver: string;
    resends: boolean;
    socketBufferKb: number;
    heartbeatTimeoutMs: number;
    /** It is frozen this often, for this long each time. */
    pauses?: { count: number; ms: number };
  };
  capture: CaptureOptions & { pauseMs?: number };
  durationMs: number;
  queue?: { mbps: number; bytes: number };
  pathMtu?: number;
  /** The share of the stream that the switch drops at random, as a bad cable would. */
  randomLoss?: number;
  /** The switch drops `length` packets in a row, once in each of these periods. */
  bursts?: { length: number; periods: number[] };
  /** What a filter in the switch drops altogether. */
  blocked?: "stream" | "requests";
  /** The ICMP code with which the host's firewall rejects the stream. */
  rejectedWith?: string;
}

/** What a run measured. The frames are counted by the receivers, and the drops by the kernel. */
export interface Outcome {
  whole: number;
  failed: number;
  /** Every receiver still controlled its camera at the end. */
  keptControl: boolean;
  queueDrops: number;
  pathDrops: number;
  rejected: number;
  socketDrops: number;
  captureDrops: number;
}

export interface Fault {
  /** The findings that name it. Any of them is right as the top finding. */
  right: FindingCode[];
  /** Further findings that are true of it. Any other warning blames a cause that is not there. */
  alsoTrue?: FindingCode[];
  /** Makes the healthy `bench` faulty. */
  draw(bench: Bench, dice: Dice): void;
  /** Whether it did harm. After the advice is applied, it must do none. */
  shows(outcome: Outcome): boolean;
  /** The faults that it is made of, if there are two. */
  parts?: Fault[];
}

const SIZES = [[320, 240], [400, 300], [512, 384], [640, 480], [800, 600]];
const ICMP_CODES = ["port-unreachable", "admin-prohibited", "host-prohibited", "host-unreachable"];

function frameBytes({ camera }: Bench): number {
  return camera.width * camera.height;
}

function packetsInRun(bench: Bench): number {
  return frameBytes(bench) / bench.camera.packetSize * bench.camera.fps * bench.durationMs / 1000;
}

function drawHealthy(dice: Dice): Bench {
  const [width, height] = dice.pick(SIZES);
  return {
    cameras: 1,
    camera: {
      width,
      height,
      fps: Math.round(Math.min(dice.between(8, 30), 4e6 / (width * height))),
      packetSize: dice.pick([1000, 1400, 1500, 1500, 1500, 4000, 8000]),
      linkMbps: dice.pick([100, 100, 1000]),
      answerDelay: dice.between(0.05, 2),
      extendedIds: dice.chance(0.3),
    },
    receiver: {
      program: dice.pick(["aravis", "gigerx"] as const),
      driver: dice.pick(["adaptive", "adaptive", "performance", "filter"]),
      resends: true,
      socketBufferKb: 4096,
      heartbeatTimeoutMs: 3000,
    },
    capture: {
      program: dice.pick(["tcpdump", "tcpdump", "dumpcap"] as const),
      snapLength: dice.pick([96, 128, 320]),
    },
    durationMs: Math.round(dice.between(1000, 1800)),
  };
}

/** A slow port whose queue holds only a part of what one frame period puts into it. */
function drawQueue(bench: Bench, dice: Dice, mbps: number): void {
  const { camera, cameras } = bench;
  const excessBytes = cameras * frameBytes(bench) * (1 - mbps / (cameras * camera.linkMbps));
  const bytes = Math.max(3 * camera.packetSize * cameras, excessBytes * dice.between(0.1, 0.7));
  bench.queue = { mbps, bytes: Math.round(bytes) };
  // One draw in six asks more of the port, on average, than it can carry.
  const load = dice.chance(1 / 6) ? dice.between(1.05, 1.4) : dice.between(0.15, 0.6);
  camera.fps = Math.max(
    4,
    Math.min(60, Math.round(load * mbps * 118e3 / cameras / frameBytes(bench))),
  );
}

const RANDOM_LOSS: Fault = {
  right: ["random-loss"],
  draw: (bench, dice) => bench.randomLoss = dice.between(0.003, 0.05),
  shows: ({ pathDrops }) => pathDrops >= 3,
};

const BOTTLENECK: Fault = {
  right: ["congestion"],
  draw(bench, dice): void {
    const mbps = dice.pick([100, 100, Math.round(dice.between(20, 250))]);
    bench.camera.linkMbps = dice.pick([1000, Math.round(mbps * dice.between(1.1, 3))]);
    drawQueue(bench, dice, mbps);
  },
  shows: ({ queueDrops }) => queueDrops > 0,
};

const SOCKET_BUFFER: Fault = {
  right: ["host-drop"],
  draw({ receiver, camera }, dice): void {
    receiver.socketBufferKb = Math.round(dice.between(16, 64));
    receiver.pauses = { count: 4 + dice.below(10), ms: dice.between(10, 60) };
    camera.linkMbps = 100;
  },
  shows: ({ socketDrops }) => socketDrops > 0,
};

const PAUSED_RECEIVER: Fault = {
  right: ["heartbeat-gap"],
  draw(bench, dice): void {
    const timeoutMs = bench.receiver.program === "aravis" ? 2000 : dice.pick([1000, 1500]);
    const ms = timeoutMs * dice.between(1.15, 1.5);
    Object.assign(bench.receiver, { heartbeatTimeoutMs: timeoutMs, pauses: { count: 1, ms } });
    bench.camera.fps = Math.ceil(bench.camera.fps / 3);
    bench.durationMs += Math.round(ms);
  },
  shows: ({ keptControl }) => !keptControl,
};

const CAPTURE_DROP: Fault = {
  right: ["capture-drop"],
  draw({ capture, camera }, dice): void {
    if (capture.program === "dumpcap") {
      Object.assign(capture, { bufferKb: 1024, snapLength: 9100, pauseMs: dice.between(500, 900) });
    } else if (dice.chance(0.5)) {
      Object.assign(capture, { bufferKb: 32, pauseMs: dice.between(100, 500) });
    } else {
      capture.bufferKb = 4;
      camera.linkMbps = 1000;
    }
  },
  shows: ({ captureDrops }) => captureDrops > 0,
};

/** Random loss, which `change` keeps the resends from repairing. */
function failedRepair(code: FindingCode, change: (bench: Bench) => void): Fault {
  return {
    right: [code],
    alsoTrue: ["random-loss"],
    draw(bench, dice): void {
      bench.camera.packetSize = Math.min(bench.camera.packetSize, 1500);
      bench.randomLoss = dice.between(0.01, 0.03);
      change(bench);
    },
    shows: ({ failed, whole }) => failed > 0.1 * whole,
  };
}

function both(first: Fault, second: Fault): Fault {
  return {
    right: [...first.right, ...second.right],
    draw(bench, dice): void {
      first.draw(bench, dice);
      second.draw(bench, dice);
    },
    shows: (outcome) => first.shows(outcome) && second.shows(outcome),
    parts: [first, second],
  };
}

export const FAULTS = {
  "clean": {
    right: [],
    draw(bench, dice): void {
      bench.cameras = dice.pick([1, 1, 2]);
      if (dice.chance(0.4)) bench.queue = { mbps: 100, bytes: 4e6 };
    },
    shows: () => true,
  },
  "random-loss": RANDOM_LOSS,
  "burst-loss": {
    right: ["burst-loss"],
    draw(bench, dice): void {
      bench.camera.packetSize = Math.min(bench.camera.packetSize, 1500);
      const periods = [1, 2].map(() => Math.round(packetsInRun(bench) / dice.between(1.5, 5)));
      bench.bursts = { length: Math.round(dice.between(5, 30)), periods };
    },
    shows: ({ pathDrops }) => pathDrops > 0,
  },
  "one-camera-queue": BOTTLENECK,
  "two-camera-queue": {
    ...BOTTLENECK,
    draw(bench, dice): void {
      bench.cameras = 2;
      drawQueue(bench, dice, dice.pick([100, 100, 150]));
    },
  },
  "host-firewall": {
    right: ["firewall"],
    draw: (bench, dice) => bench.rejectedWith = dice.pick(ICMP_CODES),
    shows: ({ whole, rejected }) => rejected > 0 && whole === 0,
  },
  "path-firewall": {
    right: ["no-stream"],
    draw: (bench) => bench.blocked = "stream",
    shows: ({ whole }) => whole === 0,
  },
  "mtu": {
    right: ["mtu-mismatch"],
    draw(bench, dice): void {
      const sizes = [
        [9000, 1500],
        [8000, 4000],
        [4000, 1500],
        [1500, 1492],
        [1500, 1400],
        [
          1400,
          1280,
        ],
        [1500, 1000],
        [8000, 1450],
      ];
      [bench.camera.packetSize, bench.pathMtu] = dice.pick(sizes);
    },
    shows: ({ whole }) => whole === 0,
  },
  "socket-buffer": SOCKET_BUFFER,
  "paused-receiver": PAUSED_RECEIVER,
  "capture-drop": CAPTURE_DROP,
  "resends-off": failedRepair("no-resend", ({ receiver }) => receiver.resends = false),
  "requests-blocked": failedRepair("resend-unanswered", (bench) => bench.blocked = "requests"),
  "small-reserve": failedRepair("resend-unavailable", (bench) => {
    const lostPerFrame = bench.randomLoss! * frameBytes(bench) / bench.camera.packetSize;
    bench.camera.reserve = `${Math.floor(lostPerFrame / 2)}x1`;
  }),
  "random-and-pause": both(RANDOM_LOSS, PAUSED_RECEIVER),
  "random-and-socket": both(RANDOM_LOSS, SOCKET_BUFFER),
  "random-and-queue": both(RANDOM_LOSS, BOTTLENECK),
  "random-and-capture": both(RANDOM_LOSS, CAPTURE_DROP),
} satisfies Record<string, Fault>;

export type FaultName = keyof typeof FAULTS;

/** `attempt` gives another draw for the same seed, when one has to be discarded. */
export function drawBench(name: FaultName, seed: number, attempt: number): Bench {
  const dice = new Dice(seed, 100 * Object.keys(FAULTS).indexOf(name) + attempt);
  const bench = drawHealthy(dice);
  FAULTS[name].draw(bench, dice);
  // After a stall a camera catches up in a burst, which no delay would keep out of a small queue.
  if (dice.chance(0.3) && !bench.queue) bench.camera.pauses = { count: 8, ms: dice.between(5, 50) };
  return bench;
}

/** Whether the busy machine added a loss of its own, so that the truth is no longer the draw. */
export function hasUnplannedLoss(outcome: Outcome, { receiver, capture }: Bench): boolean {
  return outcome.socketDrops > 0 && !receiver.pauses ||
    outcome.captureDrops > 0 && capture.bufferKb === undefined;
}
