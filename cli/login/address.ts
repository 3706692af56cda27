import { isLoopback, isPrivate, withScheme } from "../../schema/hosts.ts";

/** A hub's origin. What was typed is never quoted, since it may be a secret in the wrong place. */
export function hubAddress(typed: string): string {
  // Without a port, text with dots may be a login's token.
  const address = /:\d+\/?$/.test(typed) ? withScheme(typed) : typed;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== "https:" && url?.protocol !== "http:") {
    throw new Error(
      "The hub's address must start with https://, or on this machine or a private network with http://.",
    );
  }
  if (url.protocol === "http:" && !isLoopback(url.hostname) && !isPrivate(url.hostname)) {
    throw new Error(`Over http:// anyone on the way could read your token. Use https://${url.host}.`);
  }
  return url.origin;
}
