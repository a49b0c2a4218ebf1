// pylon's .pfs feature files: one setting to a line, in the order in which to apply them.

export { applyPfs } from "./pfs_load.ts";
export { MAX_PFS_BYTES, parsePfs } from "./pfs_parse.ts";
export { pfsProblems, type PfsReport } from "./pfs_report.ts";
export { savePfs } from "./pfs_save.ts";
