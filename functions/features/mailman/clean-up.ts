import { packetBodies, packets, schedules } from "../../../schema/tables/workspace/tasks.ts";
import type { CleanUp, Context } from "../../kernel/feature.ts";
import { eraseArchive } from "./archive.ts";
import { dropDeadLetter } from "./dead-letters.ts";
import { dismiss, forgetLostSockets, releaseLeases, removeRole } from "./offers.ts";
import { EVERY_PACKET, revoke } from "./outcomes.ts";
import { firstSerialAt, Loads, Packets } from "./packets.ts";
import { isPresent, Roles, socketOf } from "./roles.ts";
import { notify, Sockets } from "./sockets.ts";

/** Packets that have not ended are never too old, and no row goes before its trace is in the archive. */
function removeOld(ctx: Context, before: number): number {
  const roles = ctx.use(Roles);
  forgetLostSockets(ctx, roles.allWorkers());
  for (const worker of roles.allWorkers()) {
    if (worker.agentId === null && worker.seenAt < before && !isPresent(ctx, worker)) roles.removeWorker(worker);
  }
  for (const row of ctx.use(Packets).each("state = 'dead' and finished_at < ?", before)) dropDeadLetter(ctx, row);
  for (const { name, servedAt } of roles.all()) {
    if (servedAt < before && roles.workersOf(name).length + ctx.use(Loads).open(name) === 0) removeRole(ctx, name);
  }
  const old = "serial < ? and finished_at < ? and trace is null";
  const values = [firstSerialAt(before), before];
  ctx.store.exec(`delete from packet_bodies where serial in (select serial from packets where ${old})`, ...values);
  return ctx.store.exec(`delete from packets where ${old} returning serial`, ...values).toArray().length;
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

export function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind !== "stale") return { packets: scope.kind === "old" ? removeOld(ctx, scope.before) : removeAll(ctx) };
  const gone = new Set<string | null>(scope.agentIds);
  for (const worker of ctx.use(Roles).allWorkers()) {
    if (!gone.has(worker.agentId) || worker.peerId !== null) continue;
    dismiss(ctx, worker);
    releaseLeases(ctx, worker.key, "was removed");
  }
  return {};
}
