// A headless Chromium under Playwright, for the viewer's tests and its benchmark.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Browser } from "npm:playwright-core@1.64.1";

/** Undefined if there is no Chromium on the PATH. */
export const CHROMIUM: string | undefined = (Deno.env.get("PATH") ?? "").split(delimiter)
  .map((folder) => join(folder, "chromium")).find(existsSync);

/** It can reach loopback only: no other name resolves, and its own background traffic is off. */
export const CHROMIUM_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
];

export async function launchChromium(): Promise<Browser> {
  const { chromium } = await import("npm:playwright-core@1.64.1");
  return await chromium.launch({ executablePath: CHROMIUM, args: CHROMIUM_FLAGS });
}
