// Reads the members of a declaration, with their comments, for the tables in docs/reference.md.

export interface Member {
  name: string;
  comment: string;
}

/** A member is a line such as `| "timeout"`, `"tail-lost",` or `packetsLost: number;`. */
const MEMBER = /(?:\/\*\*((?:(?!\*\/)[^])*)\*\/\n)?^ {2}(?:(?:\| )?"([\w-]+)"|(\w+)\??:)/gm;

/**
 * The members of an exported union of strings, list of strings or interface, in a file given by its
 * path from the repository's root. Throws if one has no comment.
 */
export function declaredMembers(path: string, declaration: string): Member[] {
  const source = Deno.readTextFileSync(new URL(`../../${path}`, import.meta.url));
  const indentedLines = new RegExp(`^export \\w+ ${declaration}\\b.*\\n((?: .*\\n)+)`, "m");
  const body = source.match(indentedLines)?.[1];
  if (!body) throw new Error(`${path} does not declare ${declaration} with a member to a line.`);
  return Array.from(body.matchAll(MEMBER), ([, comment, word, field]) => {
    const name = word ?? field;
    if (!comment) throw new Error(`${name} in ${path} needs a /** comment */ for the reference.`);
    return { name, comment: comment.replace(/\n *\*?/g, " ").replace(/ +/g, " ").trim() };
  });
}
