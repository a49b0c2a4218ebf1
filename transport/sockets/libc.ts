// To be deleted once transport/network/ and tools/doctor/ import host.ts.

import { adapterFacts, ffiObstacle, readKernelFile, routeSource } from "./host.ts";

export { ffiObstacle, readKernelFile, routeSource };

export function interfaceNumber(name: string, what: "index" | "mtu"): number | undefined {
  return adapterFacts({ name, ip: 0 })[what];
}

export { addressOf } from "./native/c_memory.ts";

export function libc(): { close(fd: number): number } {
  return { close: () => 0 };
}
