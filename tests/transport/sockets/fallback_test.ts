// Hosts on which part of the fast path is missing. Each runs a stream in a process of its own.

import assert from "node:assert/strict";
import { ffiObstacle } from "../../../transport/sockets/host.ts";
import { addressOf, pinned } from "../../../transport/sockets/native/c_memory.ts";
import { putSocketAddress } from "../../../transport/sockets/native/socket_address.ts";
import { LINUX_DIALECT } from "../../../transport/sockets/posix/dialects.ts";
import { loadLibc } from "../../../transport/sockets/posix/libc.ts";
import { factsInList } from "../../../transport/sockets/posix/macos_system.ts";
import { run } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";

const COUNT_EXACT_FRAMES = new URL("../../support/count_exact_frames.ts", import.meta.url).pathname;
const HOST = new URL("../../../transport/sockets/host.ts", import.meta.url).href;
const WITHOUT_FFI = ["--allow-read", "--allow-net", "--allow-sys", "--allow-env"];
const ignore = Deno.build.os !== "linux" || ffiObstacle() !== undefined;

async function grab(flags, { options = {}, env } = {}) {
  const camera = { width: 64, height: 48, fps: 20, memoryFrames: 256 };
  await using emulator = await Emulator.start({ camera });
  const args = [COUNT_EXACT_FRAMES, emulator.address, "5", JSON.stringify(options)];
  const { code, stdout, stderr } = await run(Deno.execPath(), ["run", ...flags, ...args], { env });
  return code === 0 ? JSON.parse(stdout) : { stderr };
}

for (const narrow of ["--allow-ffi --deny-ffi=/nonexistent", "--allow-ffi=/nonexistent"]) {
  Deno.test(`with ${narrow}, auto falls back and says why`, { ignore }, async () => {
    const { exact, info, warnings } = await grab([...WITHOUT_FFI, ...narrow.split(" ")]);
    assert.deepEqual([exact, info.backend], [5, "portable"]);
    assert.match(warnings.join(), /cannot run: it needs Deno's --allow-ffi/);
  });
}

Deno.test("a back end that was asked for by name does not fall back", { ignore }, async () => {
  const flags = [...WITHOUT_FFI, "--allow-ffi", "--deny-ffi=/nonexistent"];
  const { stderr } = await grab(flags, { options: { backend: "socket" } });
  assert.match(stderr, /The socket back end cannot run: .*no --deny-ffi/);
});

Deno.test(
  "a C library that does not load is named, and leaves facts unknown",
  { ignore },
  async () => {
    const script = `Deno.dlopen = () => { throw new Error("no such library\\nsecond line"); };
    const host = await import("${HOST}");
    console.log(JSON.stringify([host.ffiObstacle(), host.routeSource(1), host.adapterFacts({ name: "lo" })]));`;
    const { stdout } = await run(Deno.execPath(), ["eval", script]);
    assert.deepEqual(JSON.parse(stdout), [
      "the system's C library did not load (no such library)",
      null,
      {},
    ]);
  },
);

Deno.test("the C library is looked for under each of its names", { ignore }, () => {
  const libraries = ["libnothing.so.1", ...LINUX_DIALECT.libraries];
  assert.notEqual(loadLibc({ ...LINUX_DIALECT, libraries }).library, libraries[0]);
});

Deno.test(
  "the plain POSIX path, as on macOS, sizes its buffer and is exact",
  { ignore },
  async () => {
    const env = { GIGERX_POSIX_SOCKETS: "1" };
    const { exact, info } = await grab(["-A"], { env, options: { socketBufferSize: 150 } });
    assert.deepEqual([exact, info.backend, info.socketBufferSize], [5, "socket", 150]);
  },
);

Deno.test("missing or forbidden batch calls lead to the plain POSIX path", { ignore }, async () => {
  const openSocket = new URL("open_socket.ts", HOST);
  const hosts = {
    missing: `throw new Error("no such symbol")`,
    forbidden: `return { symbols: { ...dlopen(name, symbols).symbols, recvmmsg: () => -1 } }`,
  };
  for (const code of Object.values(hosts)) {
    const script = `const { dlopen } = Deno;
      Deno.dlopen = (name, symbols) => { if (symbols.recvmmsg) { ${code} } return dlopen(name, symbols); };
      const { openSocket } = await import("${openSocket}");
      console.log((await openSocket("auto", { bind: { ip: 0x7F000001, port: 0 } })).constructor.name);`;
    assert.equal((await run(Deno.execPath(), ["eval", script])).stdout, "PlainSocket\n");
  }
});

Deno.test("a socket address starts with its length on macOS only", () => {
  const start = (startsWithLength) => {
    const bytes = new Uint8Array(16);
    putSocketAddress(bytes, 0, { ip: 0xC000_0209, port: 3956 }, startsWithLength);
    return [...bytes.subarray(0, 8)];
  };
  assert.deepEqual(start(true), [16, 2, 0x0F, 0x74, 192, 0, 2, 9]);
  assert.deepEqual(start(false), [2, 0, 0x0F, 0x74, 192, 0, 2, 9]);
});

Deno.test("an adapter's facts are read from a list laid out as on macOS", { ignore }, () => {
  // Two entries for en5, an address and then the link; after them the name, addresses and data.
  const bytes = pinned(512);
  const at = (offset) => addressOf(bytes) + BigInt(offset);
  new BigUint64Array(bytes.buffer).set([at(56), at(200), 0n, at(220), 0n, 0n, 0n]);
  new BigUint64Array(bytes.buffer).set([0n, at(200), 0n, at(240), 0n, 0n, at(256)], 7);
  bytes.set(new TextEncoder().encode("en5"), 200);
  bytes.set([16, 2], 220);
  bytes.set([20, 18], 240);
  new Uint32Array(bytes.buffer, 256).set([0, 0, 9000, 0, 1e9, 0, 3]);
  const list = Deno.UnsafePointer.of(bytes);
  assert.deepEqual(factsInList(list, "en5"), {
    mtu: 9000,
    speedMbps: 1000,
    errors: 3,
    overruns: 0,
  });
  assert.deepEqual(factsInList(list, "en0"), {});
});
