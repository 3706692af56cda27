import { CLOSE_CODES, SOCKET_METHODS } from "../../schema/socket.ts";
import type { Caller } from "../common/credentials.ts";
import { Channels } from "../features/channels/channels.ts";
import { type Change, EventLog } from "../kernel/event-log.ts";
import type { Hub } from "../kernel/feature.ts";
import { PACED_FRAME_LENGTH, type Peer } from "../kernel/peers.ts";
import { seesAny, visibilityOf } from "../kernel/rights.ts";
import { changesAfter } from "./replay.ts";
import { snapshotFor } from "./snapshots.ts";

const MIN_EVENTS_BETWEEN_POSITIONS = 256;
const STALL_MS = 10_000;
const SNAPSHOT_DELAY_MS = 500;

/** Sends each socket the events that it may see: in order, with no gap and no repeat. */
export class Pusher {
  readonly #hub: Hub;
  readonly #frames = new WeakMap<Change, string>();
  #snapshotTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  push(changes: readonly Change[]): void {
    const { peers } = this.#hub;
    if (peers.size === 0) return;
    for (const peer of this.#whoMightWant(changes)) {
      if (peer.record.protocol === "snapshots") this.#scheduleSnapshots();
      else if (peer.behindAt === undefined && peer.record.scope !== "none") {
        const stoppedAt = this.#deliver(peer, changes);
        if (stoppedAt !== undefined) this.catchUp(peer, stoppedAt);
      }
    }
    this.#sendPositionsIfDue(changes);
  }

  /** Feeds a socket from the log, at the pace at which it reads, until it is level. Then it is live. */
  catchUp(peer: Peer, after: number): void {
    peer.behindAt = after;
    this.#replay(peer).catch((error) => {
      console.error(error);
      this.#hub.disconnect(peer, { code: CLOSE_CODES.busy, text: "Replay failed; resume with ?after=" });
    });
  }

  sendSnapshot(peer: Peer): void {
    const caller = this.#hub.callerOf(peer);
    if (peer.isFull) this.#dropStalled(peer);
    else if (caller) peer.send(snapshotFor(this.#hub, caller));
  }

  /** A direct message must not cost a look at each of a thousand sockets. */
  #whoMightWant(changes: readonly Change[]): Iterable<Peer> {
    const { peers } = this.#hub;
    if (!changes.every((change) => change.private)) return [...peers.all()];
    const agentIds = new Set(changes.flatMap((change) => change.concerns ?? []));
    return [...peers.watchers(), ...[...agentIds].flatMap((id) => [...peers.of(id)])];
  }

  #wants(peer: Peer, caller: Caller, change: Change): boolean {
    const { store } = this.#hub;
    const { concerns = [], channelId } = change;
    if (change.private && !seesAny(visibilityOf(store, caller, peer.agent?.id), concerns)) return false;
    if (peer.record.scope === "all" || change.type === "reset") return true;
    if (!peer.agent) return false;
    return concerns.includes(peer.agent.id) || (!!channelId && store.use(Channels).has(channelId, peer.agent.id));
  }

  /** Gives the number after which to go on, if the socket could not take them all. */
  #deliver(peer: Peer, changes: readonly Change[]): number | undefined {
    const caller = this.#hub.callerOf(peer);
    if (!caller) return undefined;
    let held = "";
    for (const change of changes) {
      if (!this.#wants(peer, caller, change)) continue;
      if (held === "" && peer.isFull) return change.seq - 1;
      if (!peer.record.paced) {
        peer.send(this.#frameOf(change));
        continue;
      }
      held += `${held === "" ? "[" : ","}${this.#frameOf(change)}`;
      if (held.length >= PACED_FRAME_LENGTH) {
        peer.send(`${held}]`);
        held = "";
      }
    }
    if (held !== "") peer.send(`${held}]`);
    return undefined;
  }

  #frameOf(change: Change): string {
    let frame = this.#frames.get(change);
    if (frame === undefined) {
      const { seq, type, data } = change;
      frame = JSON.stringify({ jsonrpc: "2.0", method: "event", params: { seq, type, data } });
      this.#frames.set(change, frame);
    }
    return frame;
  }

  // No await stands between finding a socket level and making it live, so no change can fall between the two.
  async #replay(peer: Peer): Promise<void> {
    const { store } = this.#hub;
    const startedAt = peer.behindAt ?? 0;
    while (peer.behindAt !== undefined && !peer.record.ended) {
      if (peer.isFull) {
        await peer.confirmation(STALL_MS);
        if (peer.isFull) this.#dropStalled(peer);
        continue;
      }
      const { head, prunedThrough } = store.use(EventLog);
      if (peer.behindAt < prunedThrough || peer.behindAt > head) {
        this.#deliver(peer, [{ seq: head, type: "reset", data: { reason: "cursor" } }]);
        peer.behindAt = undefined;
        return;
      }
      const { changes, through } = changesAfter(store, peer.behindAt);
      const reached = this.#deliver(peer, changes) ?? through;
      peer.behindAt = reached === head ? undefined : reached;
      if (reached !== head) await scheduler.wait(0);
      else if (head > startedAt) this.#sendPosition(peer, head);
    }
  }

  /** Else a client that gets few events would resume from far back, and the hub read all that lies between. */
  #sendPositionsIfDue(changes: readonly Change[]): void {
    const { peers } = this.#hub;
    const interval = 2 ** Math.ceil(Math.log2(Math.max(MIN_EVENTS_BETWEEN_POSITIONS, 8 * peers.size)));
    if (!changes.some(({ seq }) => seq % interval === 0)) return;
    for (const peer of peers.all()) this.#sendPosition(peer, (changes.at(-1) as Change).seq);
  }

  #sendPosition(peer: Peer, seq: number): void {
    if (!peer.record.paced || peer.record.scope === "none" || peer.behindAt !== undefined) return;
    peer.send(JSON.stringify({ jsonrpc: "2.0", method: SOCKET_METHODS.position, params: { seq } }));
  }

  #dropStalled(peer: Peer): void {
    this.#hub.disconnect(peer, { code: CLOSE_CODES.stalled, text: "Too much is unconfirmed; resume with ?after=" });
  }

  #scheduleSnapshots(): void {
    this.#snapshotTimer ??= setTimeout(() => {
      this.#snapshotTimer = undefined;
      for (const peer of [...this.#hub.peers.watchers()]) {
        if (peer.record.protocol === "snapshots") this.sendSnapshot(peer);
      }
    }, SNAPSHOT_DELAY_MS);
  }
}
