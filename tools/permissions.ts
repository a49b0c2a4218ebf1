// What each command may do. The npm launcher grants just this, and `cli.ts` gives up the rest.

export const PERMISSIONS = ["read", "write", "net", "ffi", "sys", "env", "run", "import"] as const;

type Permission = typeof PERMISSIONS[number];

/** "sys" and "ffi" find the port that leads to a camera, and tell why a camera is silent. */
const NETWORK: Permission[] = ["net", "sys", "ffi"];
/** Reading is for worker modules too, and the environment for PYLON_GIGE_HEARTBEAT. */
const CONTROL: Permission[] = [...NETWORK, "read", "env"];

export const NEEDED: Record<string, Permission[]> = {
  demo: ["read", "net", "env", "ffi"],
  discover: NETWORK,
  forceip: NETWORK,
  ip: CONTROL,
  grab: [...CONTROL, "write"],
  view: [...CONTROL, "write"],
  features: CONTROL,
  get: CONTROL,
  set: CONTROL,
  save: [...CONTROL, "write"],
  load: CONTROL,
  description: [...CONTROL, "write"],
  read: [...CONTROL, "write"],
  write: CONTROL,
  action: CONTROL,
  ptp: CONTROL,
  emulate: ["read", "net", "ffi"],
  diagnose: ["read", "write"],
  extract: ["read", "write"],
  plan: CONTROL,
  tune: ["read", "write"],
  doctor: [...NETWORK, "read"],
  check: [...CONTROL, "write"],
  gentl: ["read", "write", "env", "ffi", "run"],
};

export function permissionsFor(command: string | undefined): Permission[] {
  return command !== undefined && Object.hasOwn(NEEDED, command) ? NEEDED[command] : [];
}
