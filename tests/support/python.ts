// The Python that has the packages in .ci/python-packages. GIGERX_PYTHON names it.

export const PYTHON = Deno.env.get("GIGERX_PYTHON") ?? "python3";

/** Whether that Python is there, with these modules installed. */
export function hasPython(...modules) {
  const check =
    "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))";
  try {
    return new Deno.Command(PYTHON, { args: ["-c", check, ...modules] }).outputSync().success;
  } catch {
    return false;
  }
}
