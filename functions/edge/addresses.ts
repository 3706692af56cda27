// Where a request came from and where it went, as far as the hub can know without taking the caller's word.
import { type Env, isLocal } from "../common/env.ts";

/** The origin that proofs and tokens are bound to. */
export function hubOrigin(request: Request, env: Env): string {
  if (env.SIGNALBOX_PUBLIC_URL) return env.SIGNALBOX_PUBLIC_URL;
  const { origin, host } = new URL(request.url);
  // The local runtime lets a header replace the URL. The guard has checked that `Host` is loopback.
  return isLocal(env) ? new URL(`http://${request.headers.get("host") ?? host}`).origin : origin;
}

function addressOf({ headers }: Request, env: Env): string {
  // The local runtime passes on whatever a caller sends in Cloudflare's header, and all callers are on this machine.
  if (isLocal(env)) return "";
  return headers.get(env.SIGNALBOX_ADDRESS_HEADER || "cf-connecting-ip") ?? "";
}

/** The caller's address; for IPv6 its /64, all of which one subscriber has. */
export function networkOf(request: Request, env: Env): string {
  const address = addressOf(request, env);
  if (!address.includes(":") || address.includes(".")) return address;
  const [head = [], tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16))
    .join(":");
}
