// The door of a hub that serves other machines. Miniflare's own socket obeys headers and paths that are meant for
// developer tools, and believes what a caller says of its address. So it stays on loopback, and this stands before it.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import {
  Agent,
  type ClientRequest,
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request,
  type ServerResponse,
} from "node:http";
import { type AddressInfo, type BlockList, isIP } from "node:net";
import { type Duplex, pipeline } from "node:stream";
import { Refusal } from "../../schema/errors.ts";
import { type Exposure, familyOf } from "./exposure.ts";

/** Longer than nginx keeps an idle connection (60 s), so that the proxy is the one to close it. */
const KEEP_ALIVE_MS = 75_000;
/** Shorter than workerd keeps one (5 s). */
const INNER_KEEP_ALIVE_MS = 3000;

const HOP_BY_HOP = /^(?:connection|keep-alive|upgrade|te|trailer|expect|proxy-.*)$/;
const CLAIMS = /^(?:mf-.*|cf-.*|x-forwarded-.*|forwarded|x-real-ip)$/;

const without = (headers: IncomingHttpHeaders, ...kinds: RegExp[]): IncomingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !kinds.some((kind) => kind.test(name))));

/** Some proxies add the port, and a socket for both families writes IPv4 as IPv6. */
const bareAddress = (text: string): string =>
  text
    .trim()
    .replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2")
    .replace(/^::ffff:(?=[\d.]+$)/i, "");

/** Each trusted proxy has appended the address that called it. What stands further left is the caller's own word. */
export function callerAddress(peer: string, forwardedFor: string, proxies: BlockList): string {
  let address = bareAddress(peer);
  for (const claimed of forwardedFor.split(",").map(bareAddress).reverse()) {
    if (!proxies.check(address, familyOf(address)) || !isIP(claimed)) break;
    address = claimed;
  }
  return address;
}

/** The path and query as the runtime will read them; nothing for one of the runtime's own paths. */
function pathOf({ url = "" }: IncomingMessage): string | undefined {
  if (!url.startsWith("/")) return undefined;
  const { pathname, search } = new URL(`http://hub${url}`);
  return /^\/+cdn-cgi\b/i.test(pathname) ? undefined : pathname + search;
}

function refuse(response: ServerResponse, refusal: Refusal): void {
  if (response.headersSent) response.destroy();
  else response.writeHead(refusal.status, { "content-type": "application/json" }).end(JSON.stringify(refusal));
}

function headOf({ statusCode, statusMessage }: IncomingMessage, headers: IncomingHttpHeaders): string {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
  return [`HTTP/1.1 ${statusCode} ${statusMessage}`, ...lines, "", ""].join("\r\n");
}

/** A failure of either stream has closed both, which is all that there is to do about it. */
const ignore = (): void => {};

export class Gateway {
  readonly #exposure: Exposure;
  /** Its name is a secret, so that not even a program that finds the runtime's own port can claim an address. */
  readonly #addressHeader = `signalbox-address-${randomBytes(16).toString("hex")}`;
  readonly #agent = new Agent({ keepAlive: true, timeout: INNER_KEEP_ALIVE_MS });
  readonly #server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS });
  #runtimePort = 0;

  constructor(exposure: Exposure) {
    this.#exposure = exposure;
    this.#server.on("request", (incoming, response) => this.#forward(incoming, response));
    this.#server.on("upgrade", (incoming, socket, head) => this.#forwardSocket(incoming, socket, head));
  }

  /** What the Worker must know to stand behind this gateway. */
  get variables(): Record<string, string> {
    return { SIGNALBOX_PUBLIC_URL: this.#exposure.publicUrl, SIGNALBOX_ADDRESS_HEADER: this.#addressHeader };
  }

  /** Gives the address and port that it listens on. */
  async listen(port: number, runtimePort: number): Promise<string> {
    const { host } = this.#exposure;
    this.#runtimePort = runtimePort;
    await once(this.#server.listen(port, host), "listening").catch(({ code }: NodeJS.ErrnoException) => {
      const advice = code === "EADDRINUSE" ? "Choose another --port." : "--host must be an address of this machine.";
      throw new Error(`Cannot listen on port ${port} of ${host} (${code}). ${advice}`);
    });
    return `${isIP(host) === 6 ? `[${host}]` : host}:${(this.#server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.#server.close().closeAllConnections();
    this.#agent.destroy();
  }

  #ask(incoming: IncomingMessage, path: string, upgrade?: IncomingHttpHeaders): ClientRequest {
    const { proxies, publicUrl } = this.#exposure;
    const forwardedFor = String(incoming.headers["x-forwarded-for"] ?? "");
    const headers = {
      ...without(incoming.headers, HOP_BY_HOP, CLAIMS),
      ...upgrade,
      host: new URL(publicUrl).host,
      [this.#addressHeader]: callerAddress(incoming.socket.remoteAddress ?? "", forwardedFor, proxies),
    };
    const agent = upgrade ? false : this.#agent;
    return request({ host: "127.0.0.1", port: this.#runtimePort, method: incoming.method, path, headers, agent });
  }

  #forward(incoming: IncomingMessage, response: ServerResponse): void {
    const path = pathOf(incoming);
    if (path === undefined) {
      refuse(response, new Refusal("NOT_FOUND", "No such route. /openapi.json lists them all."));
      return;
    }
    const outgoing = this.#ask(incoming, path);
    outgoing.on("response", (answer) => {
      // A waiting call learns by its first bytes whether its caller is still there, so nginx must not hold them back.
      const headers = { ...without(answer.headers, HOP_BY_HOP, /^transfer-encoding$/), "x-accel-buffering": "no" };
      pipeline(answer, response.writeHead(answer.statusCode ?? 502, headers), ignore);
    });
    outgoing.on("error", () => refuse(response, new Refusal("UNAVAILABLE", "The hub's runtime did not answer.")));
    response.on("close", () => response.writableFinished || outgoing.destroy());
    incoming.pipe(outgoing);
  }

  #forwardSocket(incoming: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on("error", ignore);
    const path = pathOf(incoming);
    if (path === undefined || incoming.method !== "GET" || incoming.headers.upgrade?.toLowerCase() !== "websocket") {
      socket.end("HTTP/1.1 400 Bad Request\r\nconnection: close\r\n\r\n", () => socket.destroy());
      return;
    }
    const outgoing = this.#ask(incoming, path, { connection: "upgrade", upgrade: "websocket" });
    // Bytes pass unread only once the runtime has taken the socket. Before that they could be a second request.
    outgoing.on("upgrade", (answer, inner, innerHead) => {
      socket.write(headOf(answer, answer.headers));
      socket.write(innerHead);
      inner.setNoDelay().write(head);
      pipeline(socket, inner, ignore);
      pipeline(inner, socket, () => socket.destroy());
    });
    outgoing.on("response", (answer) => {
      const headers = { ...without(answer.headers, HOP_BY_HOP, /^transfer-encoding$/), connection: "close" };
      socket.write(headOf(answer, headers));
      pipeline(answer, socket, () => socket.destroy());
    });
    socket.on("close", () => outgoing.destroy());
    outgoing.on("error", () => socket.destroy()).end();
  }
}
