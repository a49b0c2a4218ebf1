/**
 * The `gigerx` command.
 *
 * @module
 */

import { toGigeError } from "../transport/errors.ts";
import { Command, CommanderError } from "./commands/command.ts";
import { registerDemo } from "./commands/demo.ts";
import { registerDiagnose } from "./commands/diagnose.ts";
import { registerDiscover } from "./commands/discover.ts";
import { registerDoctor } from "./commands/doctor.ts";
import { registerEmulate } from "./commands/emulate.ts";
import { registerExtract } from "./commands/extract.ts";
import { registerFeatures } from "./commands/features.ts";
import { registerGet } from "./commands/get.ts";
import { registerGrab } from "./commands/grab.ts";
import { registerLoad } from "./commands/load.ts";
import { registerPlan } from "./commands/plan.ts";
import { registerSave } from "./commands/save.ts";
import { registerSet } from "./commands/set.ts";
import { registerTune } from "./commands/tune.ts";
import { PERMISSIONS, permissionsFor } from "./permissions.ts";
import { note } from "./terminal.ts";

const COMMANDS: ((program: Command) => void)[] = [
  registerDemo,
  registerDiscover,
  registerGrab,
  registerFeatures,
  registerGet,
  registerSet,
  registerSave,
  registerLoad,
  registerEmulate,
  registerDiagnose,
  registerExtract,
  registerPlan,
  registerTune,
  registerDoctor,
];

const VERSION = "0.1.0";

async function main(args: string[]): Promise<number> {
  for (const name of PERMISSIONS) {
    if (!permissionsFor(args[0]).includes(name)) Deno.permissions.revokeSync({ name });
  }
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
  for (const register of COMMANDS) register(program);
  try {
    await program.parseAsync(args, { from: "user" });
    return Deno.exitCode;
  } catch (thrown) {
    if (thrown instanceof CommanderError) return thrown.exitCode === 0 ? 0 : 2;
    const error = toGigeError(thrown);
    note(`gigerx: ${error.message}`);
    return error.code === "bad-parameter" ? 2 : 1;
  }
}

if (import.meta.main) Deno.exit(await main(Deno.args));
