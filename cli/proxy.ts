// Node's `fetch` and `WebSocket` ignore HTTPS_PROXY, HTTP_PROXY and NO_PROXY unless they are given a dispatcher.
import { remark } from "./output.ts";

const NAMES = ["HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"];

export const PROXY_VARIABLES = [...NAMES, ...NAMES.map((name) => name.toLowerCase())];

/** A proxy would reach its own loopback, and not this machine's hub. */
const ALWAYS_DIRECT = "localhost,127.0.0.1,[::1]";

/** As with curl, the name in lower case goes first. */
const variable = (name: string): string => (process.env[name.toLowerCase()] || process.env[name] || "").trim();

/** The value is never quoted, since it may hold a password. */
function proxyIn(name: string): string {
  const value = variable(name);
  const url = value === "" || value.includes("://") ? value : `http://${value}`;
  if (url === "" || (/^(?:https?|socks5?):/i.test(url) && URL.canParse(url))) return url;
  remark(`signalbox: ${name} is no http://, https:// or socks5:// address, and is not used.`);
  return "";
}

/** Sends this process's requests and sockets through the proxy that the environment names, if there is one. */
export async function useProxyVariables(): Promise<void> {
  const [httpsProxy, httpProxy, direct] = [proxyIn("HTTPS_PROXY"), proxyIn("HTTP_PROXY"), variable("NO_PROXY")];
  if (!(httpsProxy || httpProxy) || direct === "*") return;
  const { EnvHttpProxyAgent, setGlobalDispatcher, WebSocket } = await import("undici");
  setGlobalDispatcher(new EnvHttpProxyAgent({ httpsProxy, httpProxy, noProxy: `${ALWAYS_DIRECT},${direct}` }));
  // Node 20 has no WebSocket, and the client would fall back on one that knows no dispatcher.
  if (!("WebSocket" in globalThis)) Object.assign(globalThis, { WebSocket });
}
