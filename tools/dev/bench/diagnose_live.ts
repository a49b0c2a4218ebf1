// Diagnoses real tcpdump captures of Aravis and of gigerx, with faults made by nftables. Each run
// has a network namespace of its own. Needs root, tcpdump, nft and aravis-tools.
// deno run -A tools/dev/bench/diagnose_live.ts [FOLDER_TO_KEEP_THE_CAPTURES]

import { diagnose, type FindingCode, type Report } from "../../diagnosis/mod.ts";
import { print, table } from "../../output/terminal.ts";

export type Program = "aravis" | "gigerx";

interface Fault {
  /** `egress` drops a packet before tcpdump sees it, `input` after. */
  rules: [chain: "egress" | "input", match: string][];
  /** The camera is Aravis's own, which cannot resend. */
  fakeCamera?: boolean;
  emulator?: string;
}

const PAYLOAD = "udp length > 1000";
const RANDOM = `${PAYLOAD} numgen random mod 100 < 2`;

export const FAULTS = {
  "clean": { rules: [] },
  "random-loss": { rules: [["egress", RANDOM]] },
  "burst-loss": { rules: [["egress", `${PAYLOAD} numgen inc mod 900 500-519`]] },
  "host-drop": { rules: [["input", `${PAYLOAD} numgen inc mod 900 500-519`]] },
  "mtu-mismatch": { rules: [["egress", "udp length > 1480"]], emulator: "--packet-size 8000" },
  "no-resend": { rules: [["egress", RANDOM]], fakeCamera: true },
  "resend-unanswered": { rules: [["egress", RANDOM], ["input", "udp dport 3956 @th,80,16 0x40"]] },
  "resend-unavailable": { rules: [["egress", RANDOM]], emulator: "--reserve 1x2" },
} satisfies Partial<Record<FindingCode | "clean", Fault>>;

function script(program: Program, { rules, fakeCamera, emulator = "" }: Fault): string {
  const gigerx = '"$DENO" run -A "$CLI"';
  const camera = fakeCamera
    ? "timeout 30 arv-fake-gv-camera-0.8 -i 127.0.0.1"
    : `${gigerx} emulate --seconds 30 --width 640 --height 480 --fps 25 --memory-frames 16 ${emulator}`;
  const receiver = program === "aravis"
    ? "arv-camera-test-0.8 -n 127.0.0.1 --duration 1 --no-packet-socket -a -j never"
    : `${gigerx} grab 127.0.0.1 --frames 25 --backend socket`;
  return `
    ip link set lo up || exit 1
    nft 'add table netdev egress; add chain netdev egress c { type filter hook egress device lo priority 0; }
      add table ip input; add chain ip input c { type filter hook input priority 0; }' || exit 1
    ${
    rules.map(([chain, match]) =>
      `nft 'add rule ${
        chain === "egress" ? "netdev" : "ip"
      } ${chain} c ${match} counter drop' || exit 1`
    ).join("\n")
  }
    ${camera} >/dev/null 2>&1 & camera=$!
    timeout 30 tcpdump -i lo -Z root -s 320 -B 65536 --immediate-mode -w "$FILE" udp 2>"$FILE.log" & dump=$!
    for try in $(seq 300); do
      grep -q listening "$FILE.log" && grep -q :0F74 /proc/net/udp && break
      sleep 0.05
    done
    timeout 20 ${receiver} >/dev/null 2>&1
    sleep 0.2
    kill $dump $camera; wait; rm "$FILE.log"
    nft list ruleset`;
}

/** Records `file`, and returns its report and the packets that the first rule dropped. */
export async function captureLive(
  program: Program,
  fault: Fault,
  file: string,
): Promise<{ report: Report; dropped: number }> {
  const CLI = decodeURIComponent(new URL("../../cli.ts", import.meta.url).pathname);
  const { success, stdout, stderr } = await new Deno.Command("unshare", {
    args: ["-n", "sh", "-c", script(program, fault)],
    env: { DENO: Deno.execPath(), CLI, FILE: file },
  }).output();
  const decoder = new TextDecoder();
  if (!success) throw new Error(`The namespace could not be set up: ${decoder.decode(stderr)}`);
  const dropped = Number(/counter packets (\d+)/.exec(decoder.decode(stdout))?.[1] ?? 0);
  return { report: await diagnose(file), dropped };
}

if (import.meta.main) {
  const folder = Deno.args[0] ?? Deno.makeTempDirSync();
  const rows = [[
    "Fault",
    "Receiver",
    "Dropped by nft",
    "Missing",
    "Lost",
    "Asked though held",
    "Findings",
  ]];
  try {
    for (const [name, fault] of Object.entries<Fault>(FAULTS)) {
      for (const program of ["aravis", "gigerx"] as const) {
        const { report, dropped } = await captureLive(
          program,
          fault,
          `${folder}/${name}-${program}.pcap`,
        );
        const [stream] = report.streams;
        const counts = [
          stream?.packets.missing,
          stream?.packets.lost,
          stream?.resend.packetsAlreadyCaptured,
        ];
        const codes = report.findings.map(({ code }) => code).join(", ");
        rows.push([
          name,
          program,
          ...[dropped, ...counts].map((n) => `${n ?? "-"}`),
          codes || "none",
        ]);
      }
    }
  } finally {
    if (!Deno.args[0]) Deno.removeSync(folder, { recursive: true });
  }
  print(...table(rows));
}
