/**
 * The `gigerx` command.
 *
 * @module
 */

import { toGigeError } from "../transport/common/errors.ts";
import { Command, CommanderError } from "./commands/shared/command.ts";
import { HELP_LAYOUT, helpWidth } from "./commands/shared/help.ts";
import { PERMISSIONS, permissionsFor } from "./permissions.ts";
import { note } from "./output/terminal.ts";
import { VERSION } from "./output/version.ts";

type Register = (program: Command) => void;
type Loaders = Record<string, () => Promise<Register>>;

/** By their headings in the help. Loaded on demand, so that none waits for the others' code. */
const GROUPS: Record<string, Loaders> = {
  "Try it without a camera:": {
    demo: async () => (await import("./commands/demo.ts")).registerDemo,
    emulate: async () => (await import("./commands/emulate.ts")).registerEmulate,
  },
  "Find and set up a camera:": {
    discover: async () => (await import("./commands/discover.ts")).registerDiscover,
    doctor: async () => (await import("./commands/doctor.ts")).registerDoctor,
    check: async () => (await import("./commands/check.ts")).registerCheck,
    ip: async () => (await import("./commands/ip.ts")).registerIp,
    forceip: async () => (await import("./commands/forceip.ts")).registerForceip,
  },
  "Receive:": {
    view: async () => (await import("./commands/view.ts")).registerView,
    grab: async () => (await import("./commands/grab.ts")).registerGrab,
    gentl: async () => (await import("./commands/gentl.ts")).registerGentl,
    action: async () => (await import("./commands/action.ts")).registerAction,
    ptp: async () => (await import("./commands/ptp.ts")).registerPtp,
  },
  "Features and registers:": {
    features: async () => (await import("./commands/features.ts")).registerFeatures,
    get: async () => (await import("./commands/get.ts")).registerGet,
    set: async () => (await import("./commands/set.ts")).registerSet,
    save: async () => (await import("./commands/save.ts")).registerSave,
    load: async () => (await import("./commands/load.ts")).registerLoad,
    description: async () => (await import("./commands/description.ts")).registerDescription,
    read: async () => (await import("./commands/read.ts")).registerRead,
    write: async () => (await import("./commands/write.ts")).registerWrite,
  },
  "Find and mend the cause of lost frames:": {
    diagnose: async () => (await import("./commands/diagnose.ts")).registerDiagnose,
    tune: async () => (await import("./commands/tune.ts")).registerTune,
    plan: async () => (await import("./commands/plan.ts")).registerPlan,
    extract: async () => (await import("./commands/extract.ts")).registerExtract,
  },
};

/** Adds only the command of this name, or all of them if there is none. */
async function addCommands(program: Command, wanted: string): Promise<void> {
  const isKnown = Object.values(GROUPS).some((group) => Object.hasOwn(group, wanted));
  for (const [heading, group] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const [name, load] of Object.entries(group)) {
      if (!isKnown || name === wanted) (await load())(program);
    }
  }
  program.commandsGroup("Help:").helpCommand(
    "help [command]",
    "Show a command's flags and examples.",
  );
}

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
    .configureHelp(HELP_LAYOUT)
    .configureOutput({
      getOutHelpWidth: helpWidth,
      getErrHelpWidth: helpWidth,
      // Asking would need the permission to read the environment.
      getOutHasColors: (): boolean => false,
      getErrHasColors: (): boolean => false,
      outputError: (text: string): void =>
        note(`gigerx: ${text.replace(/^error: /, "").trim().replaceAll("\n", " ")} (see --help)`),
    });
  await addCommands(program, args[0]);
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
