// Who may talk to the viewer. The page can write to a camera, and any website that the user has
// open can send requests to loopback, so every request must pass all of these checks.

import { timingSafeEqual } from "node:crypto";

export const LOOPBACK = "127.0.0.1";

/** Sent with every response. The policy lets the page load from this server only. */
export const SECURITY_HEADERS: Record<string, string> = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "worker-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join("; "),
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

export function newToken(): string {
  return crypto.getRandomValues(new Uint8Array(16)).toHex();
}

function isToken(given: string, token: string): boolean {
  const [a, b] = [given, token].map((text) => new TextEncoder().encode(text));
  return a.length === b.length && timingSafeEqual(a, b);
}

/**
 * Why the request is refused, or undefined if it may pass. The token is the first part of every
 * path. It is no cookie, since browsers send those to every port of a host.
 */
export function refusalOf(request: Request, port: number, token: string): string | undefined {
  const host = request.headers.get("host");
  // Another name is a website that has pointed its own DNS name at loopback.
  const ownHosts = [LOOPBACK, "localhost"].map((name) => new URL(`http://${name}:${port}`).host);
  if (host === null || !ownHosts.includes(host)) {
    return `The viewer answers only as ${ownHosts.join(" or ")}. A tunnel must use the same port.`;
  }
  // Browsers name the origin of every POST, and of every request that another site can read.
  const origin = request.headers.get("origin");
  if (origin === null ? request.method !== "GET" : origin !== `http://${host}`) {
    return "The request does not come from the viewer's own page.";
  }
  if (!isToken(new URL(request.url).pathname.split("/")[1], token)) {
    return 'The token is missing or wrong. Open the whole address that "gigerx view" printed.';
  }
}
