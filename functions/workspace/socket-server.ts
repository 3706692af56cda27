import * as z from "zod";
import type { Agent } from "../../schema/agents.ts";
import { Refusal } from "../../schema/errors.ts";
import { label, Reference } from "../../schema/fields.ts";
import { decodeTextFields, parseInput } from "../../schema/input.ts";
import { LIMITS } from "../../schema/limits.ts";
import { CLOSE_CODES, EVENT_SCOPES, SUBPROTOCOL } from "../../schema/socket.ts";
import type { Credential } from "../common/credentials.ts";
import { CREDENTIAL_HEADER } from "../common/objects.ts";
import { identify } from "../kernel/access.ts";
import { Agents } from "../kernel/agents.ts";
import type { Dispatcher } from "../kernel/dispatcher.ts";
import type { Hub } from "../kernel/feature.ts";
import type { Peer, PeerRecord } from "../kernel/peers.ts";
import type { Pusher } from "./pusher.ts";
import { RpcSession } from "./rpc.ts";
import { faultInFrame, SNAPSHOT_LIMITS } from "./snapshots.ts";

const Options = z.object({
  agent: Reference.optional(),
  after: z.int().min(0).optional(),
  events: z.enum(EVENT_SCOPES).default("all"),
  paced: z.boolean().default(false),
  client: label(LIMITS.nameLength).optional(),
});

/** 1000, or no code at all. A proxy or a runtime that restarts closes with 1001, and the client is then straight back. */
const DELIBERATE_CLOSES = [1000, 1005];

const byteLength = (frame: string | ArrayBuffer): number =>
  typeof frame === "string" ? new TextEncoder().encode(frame).length : frame.byteLength;

const isOver = (bytes: number, frame: string | ArrayBuffer): boolean =>
  (typeof frame !== "string" || frame.length * 3 > bytes) && byteLength(frame) > bytes;

/** Opens sockets, hands their frames to the right protocol, and closes them. */
export class SocketServer {
  readonly #hub: Hub;
  readonly #dispatcher: Dispatcher;
  readonly #pusher: Pusher;

  constructor(hub: Hub, dispatcher: Dispatcher, pusher: Pusher) {
    this.#hub = hub;
    this.#dispatcher = dispatcher;
    this.#pusher = pusher;
  }

  accept(request: Request): Response {
    const hub = this.#hub;
    const url = new URL(request.url);
    const credential: Credential = JSON.parse(decodeURIComponent(request.headers.get(CREDENTIAL_HEADER) ?? ""));
    identify(hub.store, credential);
    if (hub.peers.size >= LIMITS.sockets) {
      throw new Refusal("RATE_LIMITED", `The limit of ${LIMITS.sockets} sockets is reached.`, { retry_after_ms: 5000 });
    }
    const { 0: client, 1: server } = new WebSocketPair();
    if (url.pathname === "/ws") this.#openRpc(server, credential, url.searchParams);
    else this.#openSnapshots(server, credential);
    hub.publish();
    const offered = request.headers.get("sec-websocket-protocol")?.split(/\s*,\s*/);
    const headers = offered?.includes(SUBPROTOCOL) ? { "sec-websocket-protocol": SUBPROTOCOL } : undefined;
    return new Response(null, { status: 101, webSocket: client, headers });
  }

  receive(socket: WebSocket, frame: string | ArrayBuffer): Promise<void> | undefined {
    const hub = this.#hub;
    const peer = hub.peers.find(socket);
    if (!peer || !hub.callerOf(peer)) return;
    const limit = peer.record.protocol === "rpc" ? LIMITS.bodyBytes : SNAPSHOT_LIMITS.frameBytes;
    if (isOver(limit, frame)) {
      hub.disconnect(peer, { code: CLOSE_CODES.tooLarge, text: `A frame is over the limit of ${limit} bytes` });
      return;
    }
    peer.heard(Date.now());
    if (!peer.record.paced) peer.confirm();
    const text = typeof frame === "string" ? frame : new TextDecoder().decode(frame);
    if (peer.record.protocol === "rpc") {
      this.#reviveAgent(peer);
      return new RpcSession(hub, this.#dispatcher, peer).receive(text);
    }
    const fault = faultInFrame(text);
    if (fault) peer.send(JSON.stringify({ type: "error", message: fault }));
    else this.#pusher.sendSnapshot(peer);
  }

  closed(socket: WebSocket, code: number): void {
    const peer = this.#hub.peers.find(socket);
    const reason = DELIBERATE_CLOSES.includes(code) ? "closed" : "dropped";
    // Always 1000 in return: 1005 and 1006 only report what happened, and may not be sent.
    if (peer) this.#hub.disconnect(peer, { code: CLOSE_CODES.normal, reason });
  }

  #openRpc(socket: WebSocket, credential: Credential, query: URLSearchParams): void {
    const hub = this.#hub;
    const { after, client, paced, ...options } = parseInput(
      Options,
      decodeTextFields(Options, Object.fromEntries(query)),
    );
    hub.meetDeadlines();
    hub.publish();
    const agent = options.agent === undefined ? undefined : this.#resume(options.agent, credential);
    const record = { credential, scope: options.events, paced, client, agent };
    const peer = hub.peers.add(socket, { id: crypto.randomUUID(), protocol: "rpc", ...record });
    if (client !== undefined) this.#closeEarlierSockets(peer);
    if (after !== undefined && options.events !== "none") this.#pusher.catchUp(peer, after);
  }

  /** A client that reconnects has given up on its last socket, which may still look open from here. */
  #closeEarlierSockets(peer: Peer): void {
    const hub = this.#hub;
    const { identity } = identify(hub.store, peer.record.credential);
    for (const other of [...hub.peers.all()]) {
      if (other === peer || other.record.client !== peer.record.client) continue;
      if (hub.callerOf(other)?.identity === identity) hub.disconnect(other, { code: CLOSE_CODES.normal });
    }
  }

  #openSnapshots(socket: WebSocket, credential: Credential): void {
    const { peers } = this.#hub;
    const open = [...peers.watchers()].filter(({ record }) => record.protocol === "snapshots").length;
    const record = { id: crypto.randomUUID(), credential, paced: false };
    const peer = peers.add(socket, { ...record, protocol: "snapshots", scope: "none" });
    if (open < SNAPSHOT_LIMITS.sockets) this.#pusher.sendSnapshot(peer);
    else peers.close(peer, CLOSE_CODES.busy, `The limit of ${SNAPSHOT_LIMITS.sockets} such sockets is reached`);
  }

  #resume(reference: string, credential: Credential): PeerRecord["agent"] {
    const name = this.#hub.store.use(Agents).find(reference)?.name ?? reference;
    const outcome = this.#dispatcher.dispatch("agents.register", { name, resume: true }, { credential });
    this.#hub.publish();
    if (typeof outcome !== "string") throw outcome;
    const agent: Agent = JSON.parse(outcome);
    return { id: agent.id, name: agent.name };
  }

  /** An agent that was erased while its socket stayed open is registered again, and never writes under a dead id. */
  #reviveAgent(peer: Peer): void {
    const { store, peers } = this.#hub;
    if (!peer.agent || store.use(Agents).find(peer.agent.id)) return;
    try {
      peers.bind(peer, this.#resume(peer.agent.name, peer.record.credential));
    } catch {
      // Another identity has the name now. The socket's calls are then refused for want of an agent.
      peers.bind(peer, undefined);
    }
  }
}
