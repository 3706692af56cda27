// Kinds of host, told by name alone. An IPv6 address has its brackets, as in a URL.

export const isLoopback = (hostname: string): boolean =>
  /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|\[::1\])$/i.test(hostname);

const PRIVATE_IPV4 =
  /^(?:10\.\d+|192\.168|172\.(?:1[6-9]|2\d|3[01])|100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.\d+\.\d+$/;
const PRIVATE_IPV6 = /^\[f[cd][0-9a-f]{2}:/i;
/** A name with no dot, as containers have, or one under a suffix that public DNS does not serve. */
const PRIVATE_NAME = /^[\w-]+$|\.(?:local|internal|lan|home\.arpa)$/i;

/** A host on a LAN, a VPN or a container network, for which no public certificate can be had. */
export const isPrivate = (hostname: string): boolean =>
  [PRIVATE_IPV4, PRIVATE_IPV6, PRIVATE_NAME].some((pattern) => pattern.test(hostname));

/** An address as people type it, such as "localhost:3421", with the scheme that its host will have. */
export function withScheme(address: string): string {
  if (address.includes("://") || !URL.canParse(`http://${address}`)) return address;
  const { hostname, port } = new URL(`http://${address}`);
  // A lone word is more likely a mistake, or a token in the wrong place, than a host to be looked up.
  if (port === "" && !hostname.includes(".") && !isLoopback(hostname)) return address;
  return `${isLoopback(hostname) || isPrivate(hostname) ? "http" : "https"}://${address}`;
}
