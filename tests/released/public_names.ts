// Lists the names that a checkout offers to programs: exports and their members, tasks, commands
// and flags. `deno run -A tests/released/public_names.ts CHECKOUT` prints them, one to a line.

import { run } from "../support/cli.ts";

async function exportedNames(entry, path, cwd) {
  const { stdout } = await run(Deno.execPath(), ["doc", "--json", path], { cwd });
  return Object.values(JSON.parse(stdout).nodes).flatMap(({ symbols = [] }) => symbols)
    .flatMap(({ name, declarations }) => {
      const members = declarations.flatMap((
        { def },
      ) => [...def?.properties ?? [], ...def?.methods ?? []]);
      return [name, ...members.map((member) => `${name}.${member.name}`)];
    })
    .map((name) => `export ${entry} ${name}`);
}

async function commandNames(cwd) {
  const help = async (...args) =>
    (await run(Deno.execPath(), ["run", "-A", "tools/cli.ts", ...args, "--help"], { cwd })).stdout;
  const commands = Array.from((await help()).matchAll(/^ {2}([a-z][\w-]*) /gm), ([, name]) => name);
  const names = [];
  for (const command of commands.filter((name) => name !== "help" && name !== "gigerx")) {
    const flags = (await help(command)).matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm);
    names.push(...Array.from(flags, ([, flag]) => `flag ${command} ${flag}`));
  }
  return names;
}

export async function publicNames(cwd) {
  const { exports, tasks } = JSON.parse(Deno.readTextFileSync(`${cwd}/deno.json`));
  const names = Object.keys(tasks).map((name) => `task ${name}`);
  for (const [entry, path] of Object.entries(exports)) {
    names.push(`entry ${entry}`, ...await exportedNames(entry, path, cwd));
  }
  return [...new Set([...names, ...await commandNames(cwd)])];
}

if (import.meta.main) console.log((await publicNames(Deno.args[0])).join("\n"));
