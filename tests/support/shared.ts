// Real captures and vendor XML live outside the repository. Tests that need them skip without.

export const SHARED_DATA = new URL("../../../shared/data/", import.meta.url).pathname;

export const hasSharedData = (() => {
  try {
    return Deno.statSync(SHARED_DATA).isDirectory;
  } catch {
    return false;
  }
})();
