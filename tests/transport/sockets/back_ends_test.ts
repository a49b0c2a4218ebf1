// Runs on any system. tests/long/ runs this file under Wine and qemu too.

import assert from "node:assert/strict";
import {
  adapterFacts,
  ffiObstacle,
  ringObstacle,
  routeSource,
} from "../../../transport/sockets/host.ts";
import { setLargestAccepted } from "../../../transport/sockets/native/native_socket.ts";
import { PlainSocket } from "../../../transport/sockets/native/plain_socket.ts";
import { loadNativeSystem } from "../../../transport/sockets/native_system.ts";
import { openSocket } from "../../../transport/sockets/open_socket.ts";
import { FAST_SOCKET_CHECKS, SOCKET_CHECKS } from "../../support/socket_checks.ts";

const LOOPBACK = 0x7F00_0001;
const noFfi = ffiObstacle() !== undefined;

const BACK_ENDS = {
  portable: { open: (options) => openSocket("portable", options) },
  socket: { open: (options) => openSocket("socket", options), ignore: noFfi },
  ...Deno.build.os === "linux" && {
    ring: { open: (options) => openSocket("ring", options), ignore: ringObstacle() !== undefined },
    "plain POSIX": {
      open: (options) => new PlainSocket(loadNativeSystem().system.openUdp(), options),
      ignore: noFfi,
    },
  },
};

for (const [backEnd, { open, ignore }] of Object.entries(BACK_ENDS)) {
  const checks = { ...SOCKET_CHECKS, ...backEnd !== "portable" && FAST_SOCKET_CHECKS };
  for (const [name, check] of Object.entries(checks)) {
    Deno.test(`${backEnd}: ${name}`, { ignore }, () => check(open));
  }
}

Deno.test("a system that refuses a large buffer is given the largest that it accepts", () => {
  let size = 0;
  const likeMacos = {
    constants: {},
    setOption: (_level, _name, [wanted]) => wanted <= 7_456_540 && (size = wanted) > 0,
  };
  setLargestAccepted(likeMacos, 0, 256 << 20);
  assert.ok(size > 7_455_000 && size <= 7_456_540, String(size));
  setLargestAccepted(likeMacos, 0, 1 << 20);
  assert.equal(size, 1 << 20);
});

Deno.test("the loopback adapter has a route, an index and an MTU", { ignore: noFfi }, () => {
  assert.equal(routeSource(LOOPBACK), LOOPBACK);
  const { name } = Deno.networkInterfaces().find(({ address }) => address === "127.0.0.1");
  const { index, mtu } = adapterFacts({ name, ip: LOOPBACK });
  assert.ok(index > 0 && mtu >= 1500 && mtu <= 65536, `${index}, ${mtu}`);
  assert.equal(adapterFacts({ name: "no such adapter", ip: 0xC000_0201 }).mtu, undefined);
});
