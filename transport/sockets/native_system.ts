// Loads this operating system's C library, or finds out why that cannot be done.

import { withLinuxCalls } from "./linux/linux_system.ts";
import type { NativeSystem } from "./native/system.ts";
import { loadMacos } from "./posix/macos_system.ts";
import { LINUX_DIALECT } from "./posix/dialects.ts";
import { loadPosix } from "./posix/posix_system.ts";
import { loadWindows } from "./windows/windows_system.ts";

export interface Obstacle {
  code: "permission" | "unsupported";
  /** Completes "The back end cannot run: ...". */
  reason: string;
}

type Loaded =
  | { system: NativeSystem; obstacle?: undefined }
  | { system?: undefined; obstacle: Obstacle };

/** Set to 1, it makes Linux use only the plain POSIX calls, as macOS does. */
const POSIX_VARIABLE = "GIGERX_POSIX_SOCKETS";

/** Each thread loads the library once. */
let loaded: Loaded | undefined;

export function loadNativeSystem(): Loaded {
  // A program can give up the permission after the library was loaded.
  const { state, partial } = Deno.permissions.querySync({ name: "ffi" });
  // With a partial permission, Deno would look for the library in the current folder.
  if (state !== "granted" || partial) {
    const reason = `it needs Deno's --allow-ffi${partial ? ", and no --deny-ffi" : ""}`;
    return { obstacle: { code: "permission", reason } };
  }
  return loaded ??= tryToLoad();
}

function tryToLoad(): Loaded {
  try {
    return { system: load() };
  } catch (error) {
    const { message } = error as Error;
    const reason = `the system's C library did not load (${message.split("\n")[0]})`;
    return { obstacle: { code: "unsupported", reason } };
  }
}

function load(): NativeSystem {
  if (Deno.build.os === "windows") return loadWindows();
  if (Deno.build.os === "darwin") return loadMacos();
  if (Deno.build.os !== "linux") throw new Error("gigerx knows Linux, Windows and macOS");
  return withLinuxCalls(loadPosix(LINUX_DIALECT), wantsPlainPosix());
}

function wantsPlainPosix(): boolean {
  const { state } = Deno.permissions.querySync({ name: "env", variable: POSIX_VARIABLE });
  return state === "granted" && Deno.env.get(POSIX_VARIABLE) === "1";
}
