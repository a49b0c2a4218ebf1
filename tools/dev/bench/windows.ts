// The Winsock back end against a bare `recv` loop, both under the same Wine.

import { fileURLToPath } from "node:url";
import { GigeError } from "../../../transport/common/errors.ts";
import { openSocket } from "../../../transport/sockets/open_socket.ts";
import { median } from "../../output/statistics.ts";
import { count, print } from "../../output/terminal.ts";

const LOOPBACK = 0x7F00_0001;
/** The benchmark has a network namespace to itself. */
const PORT = 50_000;
/** A full gigabit link, which is more than Wine can take. */
const PACKETS_PER_MS = 81;
const TURN_MS = 1500;
const LONGEST_RUN_MS = 200_000;

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

async function flood(until: Promise<unknown>): Promise<void> {
  let done = false;
  until.finally(() => done = true);
  const socket = await openSocket("socket", {
    bind: { ip: LOOPBACK, port: 0 },
    interfaceIp: LOOPBACK,
  });
  const packet = new Uint8Array(1472);
  for (let sentUntil = performance.now(); !done;) {
    await new Promise((resolve) => setTimeout(resolve, 5));
    const due = Math.min(performance.now() - sentUntil, 20) * PACKETS_PER_MS;
    sentUntil = performance.now();
    for (let i = 0; i < due; i++) socket.send(packet, packet.length, { ip: LOOPBACK, port: PORT });
    socket.flush();
  }
  socket.close();
}

export async function windows(runs: number): Promise<void> {
  const peer = new Deno.Command(path("../systems/wine"), {
    args: ["deno", "run", "-A", path("./windows_peer.ts"), `${PORT}`, `${runs}`, `${TURN_MS}`],
    signal: AbortSignal.timeout(LONGEST_RUN_MS),
  }).output();
  await flood(peer);
  const { success, stdout, stderr } = await peer;
  const decoder = new TextDecoder();
  if (!success) throw new GigeError("system", `Wine failed: ${decoder.decode(stderr).trim()}`);
  const { bare, backEnd }: Record<string, number[]> = JSON.parse(decoder.decode(stdout));
  const ratios = backEnd.map((rate, turn) => rate / bare[turn]);
  print(
    `bare recv loop   ${count(Math.round(median(bare)))} packets/s`,
    `socket back end  ${count(Math.round(median(backEnd)))} packets/s`,
    `ratio            ${median(ratios).toFixed(2)} (${ratios.map((r) => r.toFixed(2)).join(", ")})`,
  );
}
