// diagnose on losses that the kernel causes, and on files that Wireshark's tools write or read.

import assert from "node:assert/strict";
import { diagnose } from "../../tools/diagnosis/mod.ts";
import { tryAdvice } from "../../tools/dev/bench/real_faults/cure.ts";
import { FAULTS } from "../../tools/dev/bench/real_faults/faults.ts";
import { recordFault } from "../../tools/dev/bench/real_faults/recording.ts";
import { codes, fixture, FIXTURE_FOLDER, parsePcap, toPcap } from "../support/captures.ts";
import { hasProgram, run } from "../support/cli.ts";
import { TUNNELS } from "../support/tunnels.ts";

const hasNetwork = Deno.uid() === 0 &&
  ["unshare", "nsenter", "chrt", "tc", "nft", "tcpdump", "dumpcap", "cc", "pkg-config"]
    .every(hasProgram) &&
  (await run("pkg-config", ["--cflags", "aravis-0.8"])).code === 0;

function test(name, possible, body) {
  Deno.test(name, { ignore: !possible }, async () => {
    const folder = Deno.makeTempDirSync();
    await body(folder).finally(() => Deno.removeSync(folder, { recursive: true }));
  });
}

for (const [name, seed] of [["one-camera-queue", 1], ["mtu", 1], ["socket-buffer", 5]]) {
  test(`a real ${name} fault is named, and the advice cures it`, hasNetwork, async (folder) => {
    const recording = await recordFault(folder, name, seed);
    assert.equal(codes(await diagnose(recording.file))[0], FAULTS[name].right[0]);
    // A busy machine can stall the kernel's queue, which then overflows at any rate.
    let cure;
    for (let tries = 0; tries < 3 && !cure?.cured; tries++) {
      cure = await tryAdvice(FAULTS[name], recording);
    }
    assert.deepEqual([cure.cured, cure.byHand, cure.errors], [true, false, []]);
  });
}

for (const name of ["clean", "host-firewall", "capture-drop"]) {
  test(`a real ${name} run has the right top finding`, hasNetwork, async (folder) => {
    const { file } = await recordFault(folder, name, 1);
    assert.equal(codes(await diagnose(file))[0], FAULTS[name].right[0]);
  });
}

test("the loss that nftables counts is the loss that is reported", hasNetwork, async (folder) => {
  const { file, outcome } = await recordFault(folder, "resends-off", 1);
  const [{ packets: { lost } }] = (await diagnose(file)).streams;
  // Holes in the frame during which the receiver stopped are not counted.
  assert.ok(lost <= outcome.pathDrops && lost >= 0.75 * outcome.pathDrops, `${lost}`);
});

test("tshark finds the stream in the tests' tunnels too", hasProgram("tshark"), async (folder) => {
  const records = await parsePcap(fixture("clean"));
  const { us, data } = records.find(({ data }) => data.length > 200 && data[34] === 20202 >> 8);
  const frames = Object.values(TUNNELS).map((wrap) => ({ us, data: wrap(data) }));
  Deno.writeFileSync(`${folder}/tunnels.pcap`, toPcap(frames));
  const { stdout } = await run("tshark", [
    ...["-r", `${folder}/tunnels.pcap`, "-d", "udp.port==8472,vxlan"],
    ..."-T fields -E occurrence=l -e udp.srcport".split(" "),
  ]);
  assert.deepEqual(stdout.trim().split("\n"), frames.map(() => "20202"));
});

test("the printed conversions give a capture", hasProgram("editcap"), async (folder) => {
  const source = `${FIXTURE_FOLDER}random-loss.pcap`;
  const wanted = (await diagnose(source)).streams[0].packets;
  for (const format of ["netmon2", "snoop", "ngsniffer", "ngwsniffer_2_0", "visual", "5views"]) {
    const path = `${folder}/saved as ${format}`;
    await run("editcap", ["-F", format, source, path]);
    const { message } = await diagnose(path).catch((error) => error);
    assert.match(message, /capture, not pcap or pcapng/, format);
    await run("sh", ["-c", /`(.+)`/.exec(message)[1]], { cwd: folder });
    assert.deepEqual((await diagnose(`${folder}/converted.pcapng`)).streams[0].packets, wanted);
  }
});
