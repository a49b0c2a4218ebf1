// Broadcast, multicast and Aravis's tools run only in a network namespace of our own.

import assert from "node:assert/strict";
import { hasProgram, run } from "./cli.ts";

export function inNamespace(command, options) {
  const enter = ["-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];
  return run("unshare", [...enter, ...command], options);
}

export const hasNamespaces = ["unshare", "ip"].every(hasProgram) &&
  (await inNamespace(["true"])).code === 0;

export async function sh(script) {
  const { code, stdout, stderr } = await run("sh", ["-ec", script]);
  assert.equal(code, 0, stderr);
  return stdout;
}

/** A process that is ended, by its id, when the scope is left. */
export function background(program, args, stderr = "null") {
  const child = new Deno.Command(program, { args, stdout: "null", stderr }).spawn();
  let running = true;
  child.status.then(() => running = false);
  return Object.assign(child, {
    async [Symbol.asyncDispose]() {
      if (running) child.kill("SIGINT");
      await child.status;
    },
  });
}

/** A test whose body runs in a fresh namespace, by running its own file again in there. */
export function namespaceTest(meta, name, programs, body, seconds = 120) {
  if (Deno.env.get("GIGERX_IN_NAMESPACE") === name) return Deno.test(name, body);
  if (Deno.env.has("GIGERX_IN_NAMESPACE")) return;
  Deno.test(name, { ignore: !hasNamespaces || !programs.every(hasProgram) }, async () => {
    const command = [Deno.execPath(), "test", "-A", "--no-check", "--filter", name, meta.filename];
    const env = { GIGERX_IN_NAMESPACE: name, NO_COLOR: "1" };
    const { stdout, stderr } = await inNamespace(command, {
      env,
      signal: AbortSignal.timeout(seconds * 1000),
    });
    assert.match(stdout, /ok \| 1 passed/, stdout + stderr);
  });
}
