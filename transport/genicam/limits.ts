// A description comes from a device or a file, so the work that it can cause is bounded.

/** The description as stored, and again once unzipped. */
export const MAX_DESCRIPTION_BYTES = 16 * 1024 * 1024;
export const MAX_XML_ELEMENTS = 400_000;
export const MAX_XML_DEPTH = 64;
export const MAX_FORMULA_TOKENS = 4096;
export const MAX_FORMULA_DEPTH = 256;
/** The longest chain of nodes in which each takes its value from the next. */
export const MAX_NODE_DEPTH = 128;
/** Nodes and formula terms visited for one call. */
export const MAX_STEPS = 200_000;
/** Register reads and writes for one call. */
export const MAX_TRANSFERS = 2048;
/** Bytes moved to and from the camera for one call, and so the longest register. */
export const MAX_TRANSFER_BYTES = 16 * 1024 * 1024;
