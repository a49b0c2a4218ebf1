// File names that Windows does not refuse, but does not save as a file of that name either.

const DEVICE = /^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?$/i;
/** "C:", or a prefix such as "\\?\C:". */
const DRIVE = /^([\\/]{2}[?.][\\/])?([a-z]:)?/i;

/** Why `path` cannot name a file or folder on Windows, or undefined if it can. */
export function windowsNameProblem(path: string): string | undefined {
  for (const name of path.replace(DRIVE, "").split(/[\\/]/)) {
    // After a colon, Windows would put the data in a hidden stream of an empty file.
    const [character] = name.match(/[<>:"|?*]/) ?? [];
    if (character) return `Windows allows no ${character} in a name`;
    if (DEVICE.test(name)) return `Windows takes ${name} for a device`;
  }
}
