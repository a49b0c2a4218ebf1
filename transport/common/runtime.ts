// Node and Bun can import the npm package, but it needs Deno's sockets, workers and FFI to run.

interface OtherRuntime {
  process?: { argv: string[]; cwd(): string; platform: string; versions: { bun?: string } };
}

/** Under Node or Bun, says how to run the program under Deno. Under Deno, undefined. */
export function wrongRuntimeMessage(): string | undefined {
  if ("Deno" in globalThis) return undefined;
  const { process } = globalThis as OtherRuntime;
  const runtime = process?.versions.bun ? "Bun" : "Node";
  const [, path = "PROGRAM", ...args] = process?.argv ?? [];
  const folder = process && process.cwd() + (process.platform === "win32" ? "\\" : "/");
  const program = folder && path.startsWith(folder) ? path.slice(folder.length) : path;
  const words = [program, ...args].map((word) =>
    /^[\w./\\:=,@+-]+$/.test(word) ? word : `"${word}"`
  );
  // The package installs Deno beside itself, where npx finds it.
  return `gigerx needs Deno, and this program runs under ${runtime}. ` +
    `Run it with: npx deno run -A ${words.join(" ")}`;
}
