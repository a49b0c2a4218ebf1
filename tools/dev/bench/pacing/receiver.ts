// receiver.ts FRAMES STREAM_OPTIONS_AS_JSON ADDRESS...
// Takes that many frames from each camera, all at once, and prints an `Outcome` for each as JSON.

import { Camera, type PacingInfo } from "../../../../mod.ts";

export interface Outcome {
  /** The places, from 0, of the frames that failed. */
  failed: number[];
  /** How many of those were blamed on a full queue. */
  blamedOnQueue: number;
  /** Frames per second, from the first frame to the last. */
  fps: number;
  /** Each value that the delay took, with the place of the first frame taken after that. */
  delays: [frame: number, ticks: number][];
  pacing: PacingInfo | undefined;
  warnings: string[];
}

const [frames, options, ...addresses] = Deno.args;

async function receive(camera: Camera): Promise<Outcome> {
  const outcome: Outcome = {
    failed: [],
    blamedOnQueue: 0,
    fps: 0,
    delays: [],
    pacing: undefined,
    warnings: [],
  };
  camera.on("warning", (warning) => outcome.warnings.push(warning));
  await using stream = await camera.stream(JSON.parse(options));
  let first: { place: number; ns: bigint } | undefined;
  for (let place = 0; place < Number(frames); place++) {
    using frame = await stream.retrieve(20_000);
    if (place === 0) console.error("receiving");
    if (!frame.ok) outcome.failed.push(place);
    if (frame.queueOverflow) outcome.blamedOnQueue++;
    if (frame.timestampNs > 0n) {
      first ??= { place, ns: frame.timestampNs };
      outcome.fps = (place - first.place) * 1e9 / Number(frame.timestampNs - first.ns);
    }
    outcome.pacing = stream.info.pacing;
    const ticks = outcome.pacing?.interPacketDelay ?? 0;
    if (ticks !== (outcome.delays.at(-1)?.[1] ?? 0)) outcome.delays.push([place, ticks]);
  }
  return outcome;
}

const cameras = await Promise.all(addresses.map((address) => Camera.open(address)));
try {
  console.log(JSON.stringify(await Promise.all(cameras.map(receive))));
} finally {
  await Promise.all(cameras.map((camera) => camera.close()));
}
