// Holds `tune` to live links. On each, Aravis receives while tcpdump captures, `tune --from` reads
// the capture, and gigerx then receives with its default driver and with the settings that tune
// chose. It needs root.

import { formatSettings } from "../../../receiver/settings/settings_file.ts";
import { print } from "../../output/terminal.ts";
import type { SettingResult } from "../../tuning/result.ts";
import type { Tuning } from "../../tuning/tune.ts";
import { RESEND_REQUESTS, STREAM_PACKETS, TestNetwork } from "./network/test_network.ts";
import { compileAravisPeer } from "./rig.ts";

interface LiveLink {
  /** Flags for `gigerx emulate`. */
  camera?: string;
  /** The per cent of stream packets and of resend requests that the kernel drops at random. */
  drops?: [stream: number, requests: number];
}

const LINKS: Record<string, LiveLink> = {
  "light-loss": { drops: [0.5, 0.5] },
  "heavy-loss": { drops: [8, 8] },
  "lost-requests": { drops: [2, 40] },
  "slow-answer": { camera: "--answer-delay 8 --memory-frames 8 --reserve 3x10", drops: [1, 1] },
  "distant": { camera: "--delay 6 --memory-frames 8", drops: [2, 2] },
  "one-frame-memory": { camera: "--memory-frames 1", drops: [3, 3] },
  "slow-and-forgetful": { camera: "--memory-frames 2 --answer-delay 9", drops: [3, 3] },
  "used-up-reserve": { camera: "--reserve 2x2", drops: [3, 3] },
  "reserve-and-memory": { camera: "--reserve 3x1 --memory-frames 1.5", drops: [4, 0] },
  "bursts": { camera: "--burst-loss 2% --burst-length 8" },
  "bursts-and-reserve": { camera: "--burst-loss 2% --burst-length 6 --reserve 3x5" },
  "reordering": { camera: "--reorder 5% --reorder-delay 2 --reserve 4x10", drops: [1, 1] },
  "edges": { camera: "--tail-loss 20% --leader-loss 20%" },
  "slow-link": { camera: "--link-mbps 100 --memory-frames 2", drops: [2, 2] },
};

const GEOMETRY = "--width 320 --height 240 --fps 70";
const CAPTURED_FRAMES = 350;
const LIVE_FRAMES = 700;
/** The targets, in points: of the prediction's error, and of frames lost beyond the default's. */
const MAX_ERROR = 3;
const MAX_EXTRA_LOSS = 0.5;

interface Score {
  predicted: boolean;
  harmless: boolean;
}

async function runLink(name: string, seed: number, aravis: string, folder: string): Promise<Score> {
  const { camera = "", drops = [0, 0] } = LINKS[name];
  await using network = await TestNetwork.create();
  for (const [index, match] of [STREAM_PACKETS, RESEND_REQUESTS].entries()) {
    if (drops[index] === 0) continue;
    await network.filter("path", `${match} numgen random mod 1000 < ${10 * drops[index]}`);
  }
  const address = network.cameraAddress(0);
  const flags = `${GEOMETRY} ${camera} --packet-size 1500`;
  const file = `${folder}/${name}.pcap`;
  {
    await using _camera = await network.startCamera(
      0,
      `${flags} --frames ${CAPTURED_FRAMES} --seed ${seed}`,
    );
    await using _capture = await network.startCapture(file, { snapLength: 128 });
    await network.host.spawn(aravis, address, "socket", "default", "32", "0").ended;
  }
  const json = async <Result>(...args: string[]): Promise<Result> => {
    const { stdout, stderr } = await network.gigerx(...args, "--json").ended;
    if (stdout === "") throw new Error(`${name}: gigerx ${args[0]} failed: ${stderr}`);
    return JSON.parse(stdout);
  };
  const tuning = await json<Tuning>("tune", "--from", file, "--frames", `${LIVE_FRAMES}`);

  // Another seed, so that the losses are not those of the capture.
  await using _camera = await network.startCamera(0, `${flags} --seed ${seed + 1000}`);
  const percents = new Map<string, number>();
  const live = async ({ label, settings }: SettingResult): Promise<number> => {
    if (percents.has(label)) return percents.get(label)!;
    const path = `${folder}/${name}.json`;
    Deno.writeTextFileSync(path, formatSettings(settings));
    const { frames } = await json<{ frames: { complete: number; total: number } }>(
      ...`grab ${address} --frames ${LIVE_FRAMES} --packet-size 1500 --settings`.split(" "),
      path,
    );
    percents.set(label, 100 * frames.complete / frames.total);
    return percents.get(label)!;
  };
  const { references: { adaptive }, recommendation, bestSetting, verdict } = tuning;
  const lines = [`${name}: ${verdict[0].split(":")[0]}; limit ${tuning.limit ?? "none"}`];
  for (const result of [adaptive, bestSetting]) {
    const shares = [result.wholeShare, ...result.wholeShareAtEnds].map((share) => 100 * share);
    const [predicted, least, most, measured] = [
      shares[0],
      Math.min(...shares),
      Math.max(...shares),
      await live(result),
    ].map((percent) => percent.toFixed(1));
    const mark = result.label === recommendation.label ? ">" : " ";
    lines.push(
      ` ${mark} predicted ${predicted} (${least} to ${most}), live ${measured}  ${result.label}`,
    );
  }
  print(...lines);
  return {
    predicted: Math.abs(100 * recommendation.wholeShare - await live(recommendation)) <= MAX_ERROR,
    harmless: await live(adaptive) - await live(recommendation) <= MAX_EXTRA_LOSS,
  };
}

/** `only` names links, with commas between them. */
export async function tuneLive(runs: number, only?: string): Promise<void> {
  const names = only?.split(",") ?? Object.keys(LINKS);
  const unknown = names.find((name) => !Object.hasOwn(LINKS, name));
  if (unknown) {
    throw new Error(`No link is named ${unknown}. Choose of ${Object.keys(LINKS).join(", ")}.`);
  }
  const aravis = await compileAravisPeer();
  const folder = await Deno.makeTempDir({ prefix: "tune-live" });
  const scores: Score[] = [];
  try {
    for (let seed = 1; seed <= runs; seed++) {
      for (const name of names) scores.push(await runLink(name, seed, aravis, folder));
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
  const met = (target: keyof Score): string =>
    `${scores.filter((score) => score[target]).length} of ${scores.length}`;
  print(
    `The recommendation's share was predicted within ${MAX_ERROR} points on ${
      met("predicted")
    } links.`,
    `It lost at most ${MAX_EXTRA_LOSS} % more frames than the default driver on ${
      met("harmless")
    }.`,
  );
}
