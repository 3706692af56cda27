// Notices go straight to one socket. As events they would put a second copy of every packet in the log.
import { Refusal } from "../../../schema/errors.ts";
import type { TaskNotices } from "../../../schema/task-records.ts";
import type { Context } from "../../kernel/feature.ts";
import type { Peer } from "../../kernel/peers.ts";

/** `brief` goes instead to a socket that is behind with its reading; null sends it nothing. */
export function notify<Method extends keyof TaskNotices>(
  ctx: Context,
  peer: Peer | undefined,
  method: Method,
  params: TaskNotices[Method],
  brief: TaskNotices[Method] | null = params,
): void {
  if (!peer) return;
  ctx.afterCommit(() => {
    const chosen = peer.isFull ? brief : params;
    if (!chosen) return;
    peer.notify(JSON.stringify({ jsonrpc: "2.0", method, params: chosen }));
  });
}

export function requireSocket(ctx: Context, what: string): Peer {
  if (ctx.peer) return ctx.peer;
  throw new Refusal("BAD_REQUEST", `${what} needs a socket: connect to /ws.`);
}

/** Names a client across its reconnections. */
export const addressOf = (identity: string | null, peer: Peer): string =>
  `${identity ?? ""}/${peer.record.client ?? peer.id}`;

/** Finds sockets without a look at each of them every time. */
export class Sockets {
  readonly #byId = new Map<string, Peer | undefined>();
  readonly #byAddress = new Map<string, Peer>();

  /** An id is never used again, so one that is missing is looked for only once. */
  withId(ctx: Context, id: string | null): Peer | undefined {
    if (id === null) return undefined;
    if (!this.#byId.has(id))
      this.#byId.set(
        id,
        [...ctx.hub.peers.all()].find((each) => each.id === id),
      );
    const peer = this.#byId.get(id);
    return peer && !peer.record.ended && ctx.hub.callerOf(peer) ? peer : undefined;
  }

  at(ctx: Context, address: string | null): Peer | undefined {
    if (address === null) return undefined;
    const isThere = (peer: Peer): boolean => {
      if (peer.record.ended || !address.endsWith(addressOf(null, peer))) return false;
      const caller = ctx.hub.callerOf(peer);
      return caller !== undefined && addressOf(caller.identity, peer) === address;
    };
    const known = this.#byAddress.get(address);
    const peer = known && isThere(known) ? known : [...ctx.hub.peers.all()].find(isThere);
    if (peer) this.#byAddress.set(address, peer);
    return peer;
  }

  forget(peer: Peer): void {
    this.#byId.delete(peer.id);
    for (const [address, each] of this.#byAddress) if (each === peer) this.#byAddress.delete(address);
  }
}
