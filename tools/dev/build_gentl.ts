// The GenTL producer's part of dist/: its C files, and a library for each system with a compiler here.

import { basename } from "node:path";
import {
  formatLaunchFile,
  LAUNCH_FILE,
  packagedLaunch,
} from "../gentl/installation/launch_file.ts";
import {
  compileLibrary,
  LIBRARY_FILE,
  sourceFiles,
  TARGETS,
} from "../gentl/installation/targets.ts";
import { note } from "../output/terminal.ts";

/** A missing or broken compiler does not fail the build, since nothing else in gigerx needs one. */
export async function buildGentl(dist: string): Promise<void> {
  const sources = `${dist}/tools/gentl/library`;
  await Deno.mkdir(sources, { recursive: true });
  for (const path of TARGETS.flatMap(sourceFiles)) {
    await Deno.copyFile(path, `${sources}/${basename(path)}`);
  }
  await Promise.all(TARGETS.map(async (target) => {
    const folder = `${dist}/gentl/${target.name}`;
    await Deno.mkdir(folder, { recursive: true });
    try {
      if (!await compileLibrary(target, `${folder}/${LIBRARY_FILE}`)) {
        throw new Error(`There is no ${target.crossCompiler}.`);
      }
      const launch = formatLaunchFile(target, packagedLaunch(target));
      await Deno.writeTextFile(`${folder}/${LAUNCH_FILE}`, launch);
    } catch (error) {
      note(`The GenTL producer for ${target.name} is left out. ${(error as Error).message}`);
      await Deno.remove(folder, { recursive: true });
    }
  }));
}
