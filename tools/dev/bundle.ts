// Joins the built modules of the command line, and of the two workers that every grab starts, into
// a few files in dist/bundles/. Loading hundreds of small modules takes most of a command's start.

import { dirname, relative } from "node:path/posix";

const COMMAND_LINE = "tools/cli.js";
const WORKERS = ["transport/control/control_worker.js", "receiver/stream/worker/stream_worker.js"];

async function bundle(
  cwd: string,
  entry: string,
  outdir: string,
  ...flags: string[]
): Promise<void> {
  const { dependencies } = JSON.parse(Deno.readTextFileSync("package.json"));
  const external = Object.keys(dependencies).map((name) => `--external=${name}`);
  const args = [
    "bundle",
    "--quiet",
    "--no-config",
    "--no-lock",
    "--outdir",
    Deno.realPathSync(outdir),
  ];
  const command = new Deno.Command(Deno.execPath(), {
    cwd,
    args: [...args, ...external, ...flags, entry],
  });
  const { success } = await command.spawn().status;
  if (!success) throw new Error(`${entry} could not be bundled.`);
}

/** `modules` are the paths of all JavaScript files in `dist`. */
export async function writeBundles(dist: string, modules: string[]): Promise<void> {
  const outdir = `${dist}/bundles`;
  const copy = await Deno.makeTempDir();
  Deno.mkdirSync(outdir);
  try {
    for (const module of modules) {
      // A module finds workers and other files from its own address, so it must keep that address.
      const ownAddress = `new URL("${relative(outdir, module)}", import.meta.url).href`;
      const text = Deno.readTextFileSync(module).replaceAll("import.meta.url", ownAddress);
      Deno.mkdirSync(dirname(`${copy}/${module}`), { recursive: true });
      Deno.writeTextFileSync(`${copy}/${module}`, text);
    }
    // Splitting keeps each command's code in files that only that command loads.
    await bundle(copy, `${dist}/${COMMAND_LINE}`, outdir, "--code-splitting");
    for (const worker of WORKERS) {
      await bundle(copy, `${dist}/${worker}`, outdir);
      const bundled = relative(
        dirname(`${dist}/${worker}`),
        `${outdir}/${worker.split("/").pop()}`,
      );
      Deno.writeTextFileSync(`${dist}/${worker}`, `import "${bundled}";\n`);
    }
  } finally {
    await Deno.remove(copy, { recursive: true });
  }
}
