// What `serve --host`, `--public-url` and `--trust-proxy` ask for, checked before anything listens.
import { BlockList, isIP } from "node:net";
import { isLoopback } from "../../schema/hosts.ts";
import { tokenFrom } from "../login/profile.ts";

export interface ExposureOptions {
  host?: string;
  publicUrl?: string;
  trustProxy?: string;
}

/** How a closed hub is served to other machines. */
export interface Exposure {
  /** The address to listen on. */
  host: string;
  /** The origin that clients dial. Proofs and tokens are bound to it. */
  publicUrl: string;
  /** Those whose `X-Forwarded-For` is believed. */
  proxies: BlockList;
}

export const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4");

function readProxies(list: string): BlockList {
  const proxies = new BlockList();
  for (const entry of list.split(/[\s,]+/).filter(Boolean)) {
    const [, address = "", bits] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    const longest = isIP(address) === 6 ? 128 : 32;
    const prefix = Number(bits ?? longest);
    if (!isIP(address) || prefix < 1 || prefix > longest) {
      throw new Error(`--trust-proxy takes addresses and networks, such as 127.0.0.1 or 10.0.0.0/8, not "${entry}".`);
    }
    proxies.addSubnet(address, prefix, familyOf(address));
  }
  return proxies;
}

function readPublicUrl(typed: string): string {
  const url = URL.canParse(typed) ? new URL(typed) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  throw new Error("--public-url must be a scheme and a host with no path, such as https://hub.example.com.");
}

/** Gives nothing for a hub that stays on this machine. */
export function readExposure({ host = "127.0.0.1", publicUrl, trustProxy }: ExposureOptions): Exposure | undefined {
  if (publicUrl === undefined && trustProxy === undefined && ["127.0.0.1", "localhost"].includes(host)) return;
  if (!tokenFrom("SIGNALBOX_ADMIN_TOKEN")) {
    throw new Error(
      "An open hub lets every caller in as its owner, so it stays on 127.0.0.1 and behind no proxy. " +
        "Set SIGNALBOX_ADMIN_TOKEN to close it.",
    );
  }
  if (publicUrl === undefined) {
    const example = isLoopback(host) ? "https://hub.example.com" : "http://192.168.1.20:3421";
    throw new Error(`Logins are bound to the address that clients dial. Give it with --public-url, as in ${example}.`);
  }
  return {
    host: host.replace(/^\[(.*)\]$/, "$1"),
    publicUrl: readPublicUrl(publicUrl),
    proxies: readProxies(trustProxy ?? ""),
  };
}
