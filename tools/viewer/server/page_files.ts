// The files that the browser may load: the page, and every file that it refers to, in turn.
//
// In a checkout they are TypeScript, whose types Deno's own `stripTypeScriptTypes` removes. In the
// npm package they are JavaScript already. So no build tool and no network is needed to serve them.

import { stripTypeScriptTypes } from "node:module";

export interface PageFile {
  contentType: string;
  text: string;
}

const ROOT = new URL("../../../", import.meta.url);
const PAGE = new URL("../page/index.html", import.meta.url);
const RELATIVE_PATH = /"(\.\.?\/[\w./-]+\.(?:ts|js|css|svg))"/g;

const CONTENT_TYPES: Record<string, string> = {
  html: "text/html",
  css: "text/css",
  svg: "image/svg+xml",
  js: "text/javascript",
  ts: "text/javascript",
};

async function readPageFile(url: URL): Promise<PageFile> {
  const extension = url.pathname.split(".").at(-1)!;
  const source = await (await fetch(url)).text();
  return {
    contentType: `${CONTENT_TYPES[extension]}; charset=utf-8`,
    text: extension === "ts" ? stripTypeScriptTypes(source) : source,
  };
}

/** By their paths from the top of the project. The page itself has the empty path. */
export async function loadPageFiles(): Promise<Map<string, PageFile>> {
  const files = new Map<string, PageFile>();
  const paths = new Set([""]);
  for (const path of paths) {
    const servedAs = new URL(path, ROOT);
    const file = await readPageFile(path === "" ? PAGE : servedAs);
    files.set(path, file);
    for (const [, target] of file.text.matchAll(RELATIVE_PATH)) {
      paths.add(new URL(target, servedAs).href.slice(ROOT.href.length));
    }
  }
  return files;
}
