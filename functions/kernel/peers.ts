import { LIMITS } from "../../schema/limits.ts";
import { OFFLINE_WHEN_SILENT_MS } from "../../schema/presence.ts";
import { type EventScope, SOCKET_METHODS } from "../../schema/socket.ts";
import { SECOND_MS } from "../../schema/time.ts";
import type { Credential } from "../common/credentials.ts";

/** What survives hibernation, as the socket's attachment. */
export interface PeerRecord {
  id: string;
  credential: Credential;
  /** `snapshots` is agent-comm's dashboard protocol. */
  protocol: "rpc" | "snapshots";
  scope: EventScope;
  /** Takes events in arrays, and confirms when asked. */
  paced: boolean;
  /** The same across one client's reconnections. */
  client?: string;
  agent?: { id: string; name: string };
  /** When its last frame came, other than a ping. It may be 30 s too old. */
  heardAt?: number;
  /** When its agent last wrote, by any way. It may be 30 s too old. */
  activeAt?: number | undefined;
  /** The hub has closed it. workerd 1.20261208 lists a socket until the other end agrees, which a dead one never does. */
  ended?: true;
}

/** A paced socket gets events and notices in arrays of about this many characters. */
export const PACED_FRAME_LENGTH = 256 * 1024;
const STORE_HEARD_EVERY_MS = 30 * SECOND_MS;
const ASK_TO_CONFIRM_AT = 1024 * 1024;
const CONFIRM_REQUEST = JSON.stringify({ jsonrpc: "2.0", method: SOCKET_METHODS.confirm });

/** One open socket. */
export class Peer {
  readonly socket: WebSocket;
  readonly record: PeerRecord;
  /** Set while events come from the log instead of live: the last one that it has had. */
  behindAt: number | undefined;
  /** Its waiting calls, by JSON-RPC id. */
  readonly waits = new Map<AbortController, unknown>();
  /** workerd 1.20261208 buffers without limit and has no `bufferedAmount`, so we count what is not confirmed. */
  #unconfirmed = 0;
  #notices = "";
  #onConfirm: (() => void) | undefined;

  constructor(socket: WebSocket, record: PeerRecord) {
    this.socket = socket;
    this.record = record;
  }

  get id(): string {
    return this.record.id;
  }

  get agent(): PeerRecord["agent"] {
    return this.record.agent;
  }

  get isFull(): boolean {
    return this.#unconfirmed >= (this.record.paced ? LIMITS.pacedSocketWindowLength : LIMITS.socketWindowLength);
  }

  update(changes: Partial<PeerRecord>): void {
    this.socket.serializeAttachment(Object.assign(this.record, changes));
  }

  heard(now: number): void {
    if (now - (this.record.heardAt ?? 0) >= STORE_HEARD_EVERY_MS) this.update({ heardAt: now });
  }

  send(frame: string): void {
    if (this.socket.readyState !== WebSocket.OPEN) return;
    this.socket.send(frame);
    const before = this.#unconfirmed;
    this.#unconfirmed += frame.length;
    if (before < ASK_TO_CONFIRM_AT && this.#unconfirmed >= ASK_TO_CONFIRM_AT && this.record.protocol === "rpc") {
      this.socket.send(CONFIRM_REQUEST);
    }
  }

  /** Sends a notice. A paced socket gets those of one commit together, in arrays. */
  notify(frame: string): void {
    if (!this.record.paced) {
      this.send(frame);
      return;
    }
    if (this.#notices === "") queueMicrotask(() => this.#sendNotices());
    this.#notices += this.#notices === "" ? frame : `,${frame}`;
    if (this.#notices.length >= PACED_FRAME_LENGTH) this.#sendNotices();
  }

  #sendNotices(): void {
    if (this.#notices !== "") this.send(`[${this.#notices}]`);
    this.#notices = "";
  }

  confirm(): void {
    this.#unconfirmed = 0;
    this.#onConfirm?.();
  }

  /** Resolves when the reader confirms, or after `ms`. */
  async confirmation(ms: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#onConfirm = resolve;
    const timer = setTimeout(() => resolve(), ms);
    await promise;
    clearTimeout(timer);
  }
}

/** A client that has pinged and then stays silent this long has lost its network, though its socket looks open. */
const SILENT_MS = OFFLINE_WHEN_SILENT_MS;

const NONE: ReadonlySet<Peer> = new Set();

/** The workspace's open sockets, found again after hibernation. */
export class Peers {
  /** No socket can count as silent before this time. */
  nextSilenceAt = 0;
  readonly #state: DurableObjectState;
  readonly #onChange: () => void;
  readonly #bySocket = new Map<WebSocket, Peer>();
  /** Sockets that only watch are under undefined. */
  readonly #byAgent = new Map<string | undefined, Set<Peer>>();

  /** `onChange` hears of each socket that comes, goes or gets another agent. */
  constructor(state: DurableObjectState, onChange: () => void) {
    this.#state = state;
    this.#onChange = onChange;
    for (const socket of state.getWebSockets()) this.find(socket);
  }

  get size(): number {
    return this.#bySocket.size;
  }

  all(): Iterable<Peer> {
    return this.#bySocket.values();
  }

  /** Also one that the runtime no longer lists, as when its closing is what wakes the workspace. */
  find(socket: WebSocket): Peer | undefined {
    const known = this.#bySocket.get(socket);
    if (known) return known;
    const record: PeerRecord | null = socket.deserializeAttachment();
    return record && !record.ended ? this.#index(new Peer(socket, record)) : undefined;
  }

  watchers(): ReadonlySet<Peer> {
    return this.#byAgent.get(undefined) ?? NONE;
  }

  of(agentId: string): ReadonlySet<Peer> {
    return this.#byAgent.get(agentId) ?? NONE;
  }

  /** Whether a socket shows that this agent is alive. */
  holds(agentId: string, now: number): boolean {
    for (const peer of this.of(agentId)) if (this.isAlive(peer, now)) return true;
    return false;
  }

  isAlive(peer: Peer, now: number): boolean {
    return peer.socket.readyState === WebSocket.OPEN && now < this.#silentAt(peer, now);
  }

  /** The sockets that have fallen silent. It looks at them only when one may have. */
  findSilent(now: number): Peer[] {
    if (now < this.nextSilenceAt) return [];
    const silent: Peer[] = [];
    this.nextSilenceAt = now + SILENT_MS;
    for (const peer of this.all()) {
      const silentAt = this.#silentAt(peer, now);
      if (silentAt <= now) silent.push(peer);
      else this.nextSilenceAt = Math.min(this.nextSilenceAt, silentAt);
    }
    this.#onChange();
    return silent;
  }

  #silentAt({ socket, record }: Peer, now: number): number {
    const pingedAt = this.#state.getWebSocketAutoResponseTimestamp(socket)?.getTime() ?? now;
    return Math.max(pingedAt, record.heardAt ?? 0) + SILENT_MS;
  }

  add(socket: WebSocket, record: PeerRecord): Peer {
    this.#state.acceptWebSocket(socket);
    socket.serializeAttachment(record);
    return this.#index(new Peer(socket, record));
  }

  bind(peer: Peer, agent: PeerRecord["agent"]): void {
    this.#unindex(peer);
    peer.update({ agent, activeAt: undefined });
    this.#index(peer);
  }

  /** Ends a socket and its waiting calls. Its agent's presence is the caller's concern. */
  close(peer: Peer, code: number, reason = ""): void {
    this.#unindex(peer);
    peer.update({ ended: true });
    peer.confirm();
    for (const wait of peer.waits.keys()) wait.abort();
    try {
      peer.socket.close(code, reason);
    } catch {
      // The connection is gone already.
    }
  }

  #index(peer: Peer): Peer {
    this.#onChange();
    this.#bySocket.set(peer.socket, peer);
    this.#byAgent.set(peer.agent?.id, (this.#byAgent.get(peer.agent?.id) ?? new Set()).add(peer));
    return peer;
  }

  #unindex(peer: Peer): void {
    this.#onChange();
    this.#bySocket.delete(peer.socket);
    const others = this.#byAgent.get(peer.agent?.id);
    if (others?.delete(peer) && others.size === 0) this.#byAgent.delete(peer.agent?.id);
  }
}
