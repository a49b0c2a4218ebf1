// The repository's own files, for the tests that check the tree as a whole.

export const ROOT = new URL("../../", import.meta.url);

export const read = (path) => Deno.readTextFileSync(new URL(path, ROOT));

/** Every file below `folder`, as a path from the root. */
export function filesIn(folder) {
  return [...Deno.readDirSync(new URL(folder, ROOT))].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesIn(`${folder}/${name}`) : [`${folder}/${name}`]
  );
}
