// A claim's life: it is granted, renewed and narrowed, and ends when released, when it expires or when its holder goes.

import type { OfflineReason } from "../../../schema/agents.ts";
import { CLAIM_LIMITS, type ReleaseCause } from "../../../schema/claims.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Change } from "../../kernel/event-log.ts";
import type { CleanUp, Context, OldRecord } from "../../kernel/feature.ts";
import type { Peer } from "../../kernel/peers.ts";
import { type ClaimRow, Claims, dueAt, toClaim } from "./claims.ts";
import { type ClaimRequest, type Holder, textsOf } from "./overlap.ts";
import { Queue } from "./queue.ts";
import { dismiss, reviewQueue } from "./waiting.ts";

export const DROPPED_GRACE_MS = CLAIM_LIMITS.droppedGraceSeconds * SECOND_MS;
export const RESTART_GRACE_MS = CLAIM_LIMITS.restartGraceSeconds * SECOND_MS;

export function hasSocket({ hub: { peers }, now }: Context, { agentId, client }: Holder): boolean {
  if (client === null) return peers.holds(agentId, now);
  return [...peers.of(agentId), ...peers.watchers()].some(
    (peer) => (peer.record.client ?? peer.id) === client && peers.isAlive(peer, now),
  );
}

/** An agent that has lost its socket and goes on calling over HTTP is alive too. A tied claim needs the socket. */
export function isBack(ctx: Context, row: ClaimRow): boolean {
  if (hasSocket(ctx, row)) return true;
  const agent = ctx.use(Agents).find(row.agentId);
  return row.client === null && agent?.presence === "here" && ctx.now - agent.heartbeatAt < RESTART_GRACE_MS;
}

/** Gives the holders of these claims so long to come back. */
export function startGrace(ctx: Context, rows: readonly ClaimRow[], graceMs: number): void {
  for (const row of rows) ctx.use(Claims).update(row, { graceUntil: ctx.now + graceMs });
}

/** A restart drops every socket, and no event says so. So claims are looked over once each time the workspace starts. */
export class Orphans {
  #rows: ClaimRow[] | undefined;

  find(ctx: Context): ClaimRow[] {
    this.#rows ??= ctx
      .use(Claims)
      .all()
      .filter((row) => row.connected && row.graceUntil === null && !hasSocket(ctx, row));
    return this.#rows;
  }

  take(ctx: Context): ClaimRow[] {
    const claims = ctx.use(Claims);
    return this.find(ctx)
      .splice(0)
      .filter(({ id }) => claims.find(id));
  }
}

export interface Terms {
  ttlMs: number;
  reason: string | null;
  automatic: boolean;
}

const feedOf = (type: string, { resources, reason }: ClaimRow): { type: string; target: string; preview?: string } => ({
  type,
  target: resources.length > 1 ? `${resources[0]} and ${resources.length - 1} more` : resources.join(),
  ...(reason && { preview: reason }),
});

export function grant(ctx: Context, request: ClaimRequest, terms: Terms): ClaimRow {
  const { wanted, ...holder } = request;
  const claims = ctx.use(Claims);
  claims.index.requireRoomFor(request);
  const row: ClaimRow = {
    ...holder,
    ...terms,
    id: ctx.nextSeq,
    connected: hasSocket(ctx, request),
    createdAt: ctx.now,
    expiresAt: ctx.now + terms.ttlMs,
    graceUntil: null,
    resources: textsOf(wanted),
  };
  claims.add(row);
  // Its holder's hooks let an edit within these lines pass, so they must hear of it.
  const concerns = wanted.some(({ lines }) => lines) ? [row.agentId] : undefined;
  ctx.emit("claim.acquired", toClaim(row), { feed: feedOf("claim", row), concerns });
  return row;
}

export function renew(ctx: Context, row: ClaimRow, ttlMs: number, changes: Partial<Omit<Terms, "ttlMs">> = {}): void {
  // A socket that merely happens to be open, such as a watcher's, must not take over a claim that was made without one.
  const connected = (row.connected || ctx.peer !== undefined) && hasSocket(ctx, row);
  ctx.use(Claims).update(row, { ...changes, ttlMs, connected, expiresAt: ctx.now + ttlMs, graceUntil: null });
  ctx.emit("claim.updated", toClaim(row));
}

export function narrow(ctx: Context, row: ClaimRow, resources: string[]): void {
  ctx.use(Claims).update(row, { resources });
  ctx.emit("claim.updated", toClaim(row), { concerns: [row.agentId] });
  reviewQueue(ctx);
}

export function end(ctx: Context, row: ClaimRow, cause: ReleaseCause): void {
  ctx.use(Claims).remove(row);
  const feed = feedOf(cause === "released" ? "release" : `claim_${cause}`, row);
  const agentId = cause === "broken" ? (ctx.agent?.id ?? null) : row.agentId;
  ctx.emit("claim.released", { ...toClaim(row), cause }, { agentId, feed, concerns: [row.agentId] });
  reviewQueue(ctx);
}

function endAllOf(ctx: Context, agentId: string): void {
  for (const row of [...ctx.use(Claims).of(agentId)]) end(ctx, row, "offline");
  for (const waiter of [...ctx.hub.memory.get(Queue).of(agentId)]) dismiss(ctx, waiter);
}

export function onEvent(ctx: Context, { type, data }: Change): void {
  if (type === "agent.removed" || (type === "agent.offline" && data.reason === "left")) {
    endAllOf(ctx, data.id);
  } else if (type === "agent.offline") {
    const untied = [...ctx.use(Claims).of(data.id)].filter(({ client, connected }) => client === null && connected);
    if (data.reason === "dropped") startGrace(ctx, untied, DROPPED_GRACE_MS);
    else for (const row of untied) end(ctx, row, "offline");
  }
}

export function onSocketClosed(ctx: Context, peer: Peer, reason: OfflineReason | undefined): void {
  const claims = ctx.use(Claims);
  const client = peer.record.client ?? peer.id;
  const tied = claims.all().filter((row) => row.client === client && !hasSocket(ctx, row));
  if (reason === "silent") for (const row of tied) end(ctx, row, "offline");
  else startGrace(ctx, tied, DROPPED_GRACE_MS);
  // An agent that is still counted as here was hung up on by the hub, and is expected back.
  if (peer.agent && ctx.use(Agents).find(peer.agent.id)?.presence === "here") {
    const untied = [...claims.of(peer.agent.id)].filter(
      (row) => row.client === null && row.connected && !hasSocket(ctx, row),
    );
    startGrace(ctx, untied, RESTART_GRACE_MS);
  }
}

export const nextDeadline = (ctx: Context): number | undefined =>
  ctx.use(Orphans).find(ctx).length > 0 ? 0 : ctx.use(Claims).nextDue;

export function onDeadline(ctx: Context): void {
  const claims = ctx.use(Claims);
  for (const row of claims.all().filter((each) => dueAt(each) <= ctx.now)) {
    if (row.expiresAt <= ctx.now) end(ctx, row, "expired");
    else if (isBack(ctx, row)) claims.update(row, { graceUntil: null, connected: hasSocket(ctx, row) });
    else end(ctx, row, "offline");
  }
  startGrace(ctx, ctx.use(Orphans).take(ctx), RESTART_GRACE_MS);
}

export const needs = (ctx: Context, { kind, id }: OldRecord): boolean =>
  kind === "agent" && ctx.use(Claims).of(id).size > 0;

/** A removed agent's claims end on its event. A full clean-up raises none. */
export function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind !== "all") return {};
  const rows = ctx.use(Claims).all();
  for (const row of rows) ctx.use(Claims).remove(row);
  for (const waiter of ctx.hub.memory.get(Queue).all()) dismiss(ctx, waiter);
  return rows.length > 0 ? { claims: rows.length } : {};
}
