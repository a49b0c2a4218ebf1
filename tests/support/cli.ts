export const CLI = new URL("../../tools/cli.ts", import.meta.url).pathname;

/** Runs a program to its end. */
export async function run(program, args, options = {}) {
  const { code, stdout, stderr } = await new Deno.Command(program, {
    args,
    signal: AbortSignal.timeout(120_000),
    ...options,
  }).output();
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs the command line as a user would. */
export function gigerx(...args) {
  return run(Deno.execPath(), ["run", "-A", CLI, ...args]);
}

export function hasProgram(name) {
  return new Deno.Command("sh", { args: ["-c", `command -v ${name}`] }).outputSync().success;
}
