/**
 * The `gigerx` command.
 *
 * @module
 */

import { toGigeError } from "../transport/common/errors.ts";
import { Command, CommanderError } from "./commands/shared/command.ts";
import { PERMISSIONS, permissionsFor } from "./permissions.ts";
import { note } from "./output/terminal.ts";
import { VERSION } from "./output/version.ts";

type Register = (program: Command) => void;

/** Loaded on demand, so that a command does not wait for the others' code. */
const COMMANDS: Record<string, () => Promise<Register>> = {
  demo: async () => (await import("./commands/demo.ts")).registerDemo,
  discover: async () => (await import("./commands/discover.ts")).registerDiscover,
  forceip: async () => (await import("./commands/forceip.ts")).registerForceip,
  ip: async () => (await import("./commands/ip.ts")).registerIp,
  grab: async () => (await import("./commands/grab.ts")).registerGrab,
  view: async () => (await import("./commands/view.ts")).registerView,
  features: async () => (await import("./commands/features.ts")).registerFeatures,
  get: async () => (await import("./commands/get.ts")).registerGet,
  set: async () => (await import("./commands/set.ts")).registerSet,
  save: async () => (await import("./commands/save.ts")).registerSave,
  load: async () => (await import("./commands/load.ts")).registerLoad,
  description: async () => (await import("./commands/description.ts")).registerDescription,
  read: async () => (await import("./commands/read.ts")).registerRead,
  write: async () => (await import("./commands/write.ts")).registerWrite,
  action: async () => (await import("./commands/action.ts")).registerAction,
  ptp: async () => (await import("./commands/ptp.ts")).registerPtp,
  emulate: async () => (await import("./commands/emulate.ts")).registerEmulate,
  diagnose: async () => (await import("./commands/diagnose.ts")).registerDiagnose,
  extract: async () => (await import("./commands/extract.ts")).registerExtract,
  plan: async () => (await import("./commands/plan.ts")).registerPlan,
  tune: async () => (await import("./commands/tune.ts")).registerTune,
  doctor: async () => (await import("./commands/doctor.ts")).registerDoctor,
  gentl: async () => (await import("./commands/gentl.ts")).registerGentl,
};

/** A switch such as `--reconnect` may take true or false, but must not swallow the next argument. */
function withSwitchValues(program: Command, args: string[]): string[] {
  const switches = program.commands.flatMap(({ options }) => options.filter((o) => o.optional));
  const isValue = (word = ""): boolean => /^(true|false|on|off|yes|no|\d+)$/i.test(word);
  return args.map((arg, i) =>
    switches.some(({ long }) => long === arg) && !isValue(args[i + 1]) ? `${arg}=true` : arg
  );
}

async function main(args: string[]): Promise<number> {
  const program = new Command("gigerx")
    .description("Receive, diagnose and tune GigE Vision streams.")
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      // Asking would need the permission to read the environment.
      getOutHasColors: (): boolean => false,
      getErrHasColors: (): boolean => false,
      outputError: (text: string): void =>
        note(`gigerx: ${text.replace(/^error: /, "").trim().replaceAll("\n", " ")} (see --help)`),
    });
  const wanted = Object.hasOwn(COMMANDS, args[0]) ? [COMMANDS[args[0]]] : Object.values(COMMANDS);
  for (const load of wanted) (await load())(program);
  for (const name of PERMISSIONS) {
    if (!permissionsFor(args[0]).includes(name)) Deno.permissions.revokeSync({ name });
  }
  try {
    await program.parseAsync(withSwitchValues(program, args), { from: "user" });
    return Deno.exitCode;
  } catch (thrown) {
    if (thrown instanceof CommanderError) return thrown.exitCode === 0 ? 0 : 2;
    const error = toGigeError(thrown);
    note(`gigerx: ${error.message}`);
    return error.code === "bad-parameter" ? 2 : 1;
  }
}

if (import.meta.main) Deno.exit(await main(Deno.args));
