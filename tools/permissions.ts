// What each command may do. The npm launcher grants just this, and `cli.ts` gives up the rest.

export const PERMISSIONS = ["read", "write", "net", "ffi", "sys", "env", "run", "import"] as const;

type Permission = typeof PERMISSIONS[number];

/** Reading is for worker modules too, and the environment for PYLON_GIGE_HEARTBEAT. */
const CONTROL: Permission[] = ["read", "net", "env"];

export const NEEDED: Record<string, Permission[]> = {
  demo: [...CONTROL, "ffi"],
  discover: ["net", "sys"],
  forceip: ["net", "sys"],
  grab: [...CONTROL, "write", "ffi", "sys"],
  features: CONTROL,
  get: CONTROL,
  set: CONTROL,
  save: [...CONTROL, "write"],
  load: CONTROL,
  emulate: ["read", "net", "ffi"],
  diagnose: ["read", "write"],
  extract: ["read", "write"],
  plan: CONTROL,
  tune: ["read", "write"],
  doctor: ["read", "net", "ffi", "sys"],
  gentl: ["read", "write", "env", "ffi", "run"],
};

export function permissionsFor(command: string | undefined): Permission[] {
  return command !== undefined && Object.hasOwn(NEEDED, command) ? NEEDED[command] : [];
}
