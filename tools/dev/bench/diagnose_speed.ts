// The time and peak memory of `gigerx diagnose`, beside tshark printing block and packet ids.
// Needs tshark, GNU time, and room for the captures, which are deleted afterwards.
// deno run -A tools/dev/bench/diagnose_speed.ts [MEGABYTES...]

import { recordTo } from "../fixtures/recorder.ts";
import { count, note, print, table } from "../../output/terminal.ts";

const RUNS = 5;
/** tshark keeps every packet's details in memory, so it gets only the smaller captures. */
const TSHARK_LIMIT_MB = 1000;
const CLI = decodeURIComponent(new URL("../../cli.ts", import.meta.url).pathname);

interface Cost {
  seconds: number;
  cpuSeconds: number;
  peakMegabytes: number;
}

/** 1920x1080 Mono8 at 40 fps in 1500-byte packets, with 1 % loss and its resends. */
function writeCapture(path: string, megabytes: number): void {
  using file = Deno.createSync(path);
  const batch = new Uint8Array(1 << 22);
  let length = 0;
  const flush = (): void => {
    for (let at = 0; at < length;) at += file.writeSync(batch.subarray(at, length));
    length = 0;
  };
  const camera = { width: 1920, height: 1080, fps: 40, frames: Math.ceil(megabytes / 2.168) };
  recordTo(
    { cameras: [{ camera, link: { loss: 0.01 }, resend: { driver: "performance" } }] },
    (bytes) => {
      if (length + bytes.length > batch.length) flush();
      batch.set(bytes, length);
      length += bytes.length;
    },
  );
  flush();
  file.syncSync();
}

function measure(...command: string[]): Cost {
  const { success, stderr } = new Deno.Command("/usr/bin/time", {
    args: ["-f", "%e %U %S %M", ...command],
    stdout: "null",
  }).outputSync();
  const text = new TextDecoder().decode(stderr).trim();
  if (!success) throw new Error(`${command[0]} failed: ${text}`);
  const [seconds, user, system, kilobytes] = text.split("\n").at(-1)!.split(" ").map(Number);
  return { seconds, cpuSeconds: user + system, peakMegabytes: kilobytes * 1024 / 1e6 };
}

function median(runs: number, ...command: string[]): Cost {
  const costs = Array.from({ length: runs }, () => measure(...command));
  const middle = costs.sort((a, b) => a.seconds - b.seconds)[runs >> 1];
  return { ...middle, peakMegabytes: Math.max(...costs.map((cost) => cost.peakMegabytes)) };
}

const rows = [[
  "Capture",
  "Program",
  "Seconds",
  "CPU seconds",
  "Peak MB",
  "Times faster",
  "By CPU",
]];
const folder = Deno.makeTempDirSync();
try {
  for (const megabytes of Deno.args.length > 0 ? Deno.args.map(Number) : [500, 5000]) {
    const path = `${folder}/capture.pcap`;
    note(`Writing ${count(megabytes)} MB`);
    writeCapture(path, megabytes);
    const gigerx = [Deno.execPath(), "run", "--allow-read", "--allow-write", CLI, "diagnose", path];
    const files = ["--csv", `${folder}/out.csv`, "--html", `${folder}/out.html`, "--force"];
    const fields = ["-T", "fields", "-e", "gvsp.blockid16", "-e", "gvsp.packetid24"];
    const tshark = megabytes <= TSHARK_LIMIT_MB
      ? median(3, "tshark", "-r", path, "-d", "udp.port==20202,gvsp", ...fields)
      : undefined;
    const costs = {
      tshark,
      "diagnose": median(RUNS, ...gigerx),
      "diagnose --csv --html": median(RUNS, ...gigerx, ...files),
    };
    for (const [name, cost] of Object.entries(costs)) {
      if (!cost) continue;
      rows.push([
        `${count(Deno.statSync(path).size / 1e6)} MB`,
        name,
        cost.seconds.toFixed(2),
        cost.cpuSeconds.toFixed(2),
        count(cost.peakMegabytes),
        tshark ? (tshark.seconds / cost.seconds).toFixed(1) : "-",
        tshark ? (tshark.cpuSeconds / cost.cpuSeconds).toFixed(1) : "-",
      ]);
    }
  }
} finally {
  Deno.removeSync(folder, { recursive: true });
}
print(...table(rows));
