import { packetBodies, packets, schedules } from "../../../schema/tables/workspace/tasks.ts";
import { Agents } from "../../kernel/agents.ts";
import type { CleanUp, Context, Expiry, OldRecord } from "../../kernel/feature.ts";
import { isNeeded, sliceOf } from "../../kernel/retention.ts";
import { eraseArchive } from "./archive.ts";
import { dropDeadLetter } from "./dead-letters.ts";
import { forgetLostSockets, pullersOf, removeRole } from "./offers.ts";
import { EVERY_PACKET, revoke } from "./outcomes.ts";
import { firstSerialAt, Loads, Packets } from "./packets.ts";
import { isPresent, Roles, socketOf } from "./roles.ts";
import { notify, Sockets } from "./sockets.ts";

const SLICE_PACKETS = 200;
/** A packet and its reply may each be a megabyte. */
const SLICE_BYTES = 2_000_000;

class Cursor {
  afterSerial = 0;
}

function removeUnusedRoles(ctx: Context, before: number): void {
  const roles = ctx.use(Roles);
  const loads = ctx.use(Loads);
  forgetLostSockets(ctx, roles.allWorkers());
  for (const worker of roles.allWorkers()) {
    // Earlier versions left the offers of a removed agent behind.
    const isAgent = worker.agentId !== null && ctx.use(Agents).find(worker.agentId) !== undefined;
    const isIdle = worker.seenAt < before && !isPresent(ctx, worker) && loads.open(worker.role) === 0;
    if (!isAgent && isIdle) roles.removeWorker(worker);
  }
  for (const { name, servedAt } of roles.all()) {
    if (servedAt >= before || roles.workersOf(name).length + loads.open(name) + loads.of(name).dead > 0) continue;
    if (!isNeeded(ctx, { kind: "role", id: name, name, lastUsedAt: servedAt }, before)) removeRole(ctx, name);
  }
}

/** A packet stays while it or a child of it has not ended, and until its trace is in the archive. */
function removeOld(ctx: Context, { before, progress, again }: Expiry): number {
  const cursor = progress.get(Cursor);
  const candidates = ctx.store
    .exec<{ serial: number; bytes: number }>(
      `select serial, ifnull(octet_length(reply), 0) + ifnull(octet_length(packet), 0) as bytes
     from packets left join packet_bodies using (serial) where serial > ? and serial < ? order by serial limit ?`,
      cursor.afterSerial,
      firstSerialAt(before),
      SLICE_PACKETS,
    )
    .toArray();
  const slice = sliceOf(candidates, SLICE_BYTES);
  const range = [cursor.afterSerial, slice.at(-1)?.serial ?? 0, before];
  const inRange = "serial > ? and serial <= ? and finished_at < ?";
  for (const row of ctx.use(Packets).each(`${inRange} and +state = 'dead'`, ...range)) dropDeadLetter(ctx, row);
  const old = `${inRange} and trace is null
    and not exists (select 1 from packets as child where child.parent_id = packets.packet_id and child.finished_at is null)`;
  ctx.store.exec(`delete from packet_bodies where serial in (select serial from packets where ${old})`, ...range);
  const removed = ctx.store.exec(`delete from packets where ${old} returning serial`, ...range).toArray().length;
  cursor.afterSerial = slice.at(-1)?.serial ?? 0;
  if (slice.length < candidates.length || slice.length === SLICE_PACKETS) again();
  else removeUnusedRoles(ctx, before);
  return removed;
}

/** An agent is needed while packets wait for its roles, and a role while a schedule sends to it. */
export function needs(ctx: Context, { kind, id }: OldRecord): boolean {
  if (kind === "agent") return pullersOf(ctx, id).some(({ role }) => ctx.use(Loads).open(role) > 0);
  const scheduled = "select 1 from schedules where packet ->> 'target' = ? limit 1";
  return kind === "role" && ctx.store.exec(scheduled, id).toArray().length > 0;
}

/** A connected worker keeps its roles, for it would not know to offer them again. */
function removeAll(ctx: Context): number {
  for (const row of ctx
    .use(Packets)
    .each("lease is not null or reply_to is not null and (finished_at is null or awaits_result)")) {
    revoke(ctx, row, "The workspace was erased");
    notify(ctx, ctx.use(Sockets).at(ctx, row.replyTo), "mailman.ended", { id: row.packetId });
  }
  ctx.wake(EVERY_PACKET);
  const roles = ctx.use(Roles);
  for (const worker of roles.allWorkers()) if (!socketOf(ctx, worker)) roles.removeWorker(worker);
  for (const { name } of roles.all()) if (roles.workersOf(name).length === 0) roles.remove(name);
  eraseArchive(ctx);
  ctx.store.remove(schedules);
  ctx.store.remove(packetBodies);
  return ctx.store.remove(packets);
}

/** A removed agent's offers go on its event. */
export function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind === "stale") return {};
  return { packets: scope.kind === "old" ? removeOld(ctx, scope) : removeAll(ctx) };
}
