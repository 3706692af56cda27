// Finished traces move to D1. A row gives its trace up only after D1 has it, and no call waits for the move.
import { and, eq, lt, or, type SQL, sql } from "drizzle-orm";
import { traces } from "../../../schema/tables/directory/traces.ts";
import { TASK_LIMITS } from "../../../schema/task-records.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from "../../../schema/time.ts";
import { openDirectory } from "../../common/directory.ts";
import type { Context, Hub } from "../../kernel/feature.ts";
import { Counters } from "../../kernel/store.ts";

export type ArchivedTrace = Omit<typeof traces.$inferSelect, "workspace" | "era">;

/** How long a finished trace waits for others to make up a batch. */
const GATHER_MS = 10 * SECOND_MS;
/** A move that has had no answer for this long is given up for lost. */
const MOVE_WITHIN_MS = MINUTE_MS;
const BATCH_ROWS = 1000;
/** A batch is one bound value, of at most 2 MB. This leaves room for escapes and for one last long trace. */
const BATCH_LENGTH = 300_000;
const PAGE_ROWS = 100;

const ERA = "traces_era";
const RETRY_AT = "traces_retry_at";
const PRUNED_AT = "traces_pruned_at";
const PRUNED_ERA = "traces_pruned_era";

const AMONG = "serial in (select value from json_each(?))";
const UNARCHIVED = "finished_at is not null and trace is not null and state != 'dead'";

class Move {
  /** When the move that is under way began. */
  startedAt: number | undefined;
}

const counter = (hub: Hub, name: string): number => hub.store.use(Counters).get(name);
const workspaceOf = (hub: Hub): string => hub.id.toString();
const keptSince = (hub: Hub): number =>
  Date.now() - Math.max(TASK_LIMITS.archiveDays, hub.settings.retentionDays) * DAY_MS;

export const isArchiveFailing = (hub: Hub): boolean => counter(hub, RETRY_AT) > 0;

/** The rows of D1 that are this workspace's, and were not erased. */
export const inArchive = (hub: Hub): SQL | undefined =>
  and(eq(traces.workspace, workspaceOf(hub)), eq(traces.era, counter(hub, ERA)));

export const ARCHIVED_FIELDS = {
  packetId: traces.packetId,
  serial: traces.serial,
  taskId: traces.taskId,
  finishedAt: traces.finishedAt,
  trace: traces.trace,
};

function oldestUnarchived(hub: Hub): number | null {
  return hub.store.exec<{ at: number | null }>(`select min(finished_at) as at from packets where ${UNARCHIVED}`).one()
    .at;
}

export function nextMoveAt({ hub }: Context): number | undefined {
  const oldest = counter(hub, PRUNED_ERA) === counter(hub, ERA) ? oldestUnarchived(hub) : 0;
  if (oldest === null) return undefined;
  return Math.max(oldest + GATHER_MS, counter(hub, RETRY_AT), (hub.memory.get(Move).startedAt ?? 0) + MOVE_WITHIN_MS);
}

function nextBatch({ store }: Hub): { serials: number[]; json: string } {
  const oldest = `select serial, length(trace) + length(packet_id) + length(task_id) as length
    from packets where ${UNARCHIVED} order by finished_at limit ?`;
  const serials: number[] = [];
  let total = 0;
  for (const { serial, length } of store.exec<{ serial: number; length: number }>(oldest, BATCH_ROWS).toArray()) {
    if (total >= BATCH_LENGTH) break;
    serials.push(serial);
    total += length;
  }
  const rows = `select serial, packet_id, task_id, finished_at, trace from packets where ${AMONG}`;
  return { serials, json: JSON.stringify([...store.exec(rows, JSON.stringify(serials)).raw()]) };
}

async function move(hub: Hub): Promise<void> {
  const era = counter(hub, ERA);
  const workspace = workspaceOf(hub);
  const mustPrune = counter(hub, PRUNED_ERA) !== era || Date.now() - counter(hub, PRUNED_AT) > DAY_MS;
  const { serials, json } = nextBatch(hub);
  const directory = await openDirectory(hub.env);
  if (mustPrune) {
    const isGone = or(lt(traces.era, era), lt(traces.finishedAt, keptSince(hub)));
    await directory.delete(traces).where(and(eq(traces.workspace, workspace), isGone));
  }
  // One statement whatever the batch's size: D1 counts queries, and takes only 100 parameters in each.
  await directory.run(sql`
    insert or replace into traces (workspace, era, serial, packet_id, task_id, finished_at, trace)
    select ${workspace}, ${era}, value ->> 0, value ->> 1, value ->> 2, value ->> 3, value ->> 4 from json_each(${json})`);
  hub.run((ctx) => {
    const counters = ctx.use(Counters);
    counters.set(RETRY_AT, 0);
    counters.set(PRUNED_ERA, era);
    if (mustPrune) counters.set(PRUNED_AT, ctx.now);
    if (counters.get(ERA) !== era) return;
    ctx.store.exec(`update packets set trace = null where ${AMONG}`, JSON.stringify(serials));
  });
}

/** Starts a move once the running transaction is over. */
export function startMove(ctx: Context): void {
  const { hub, now } = ctx;
  hub.memory.get(Move).startedAt = now;
  const postpone = (error: Error): void => {
    // The error itself quotes the query, and so the whole batch.
    console.error("Traces could not be moved to D1, and stay in the workspace:", error.cause ?? error);
    const waited = Date.now() - (oldestUnarchived(hub) ?? 0);
    hub.run((later) => later.use(Counters).set(RETRY_AT, later.now + Math.min(Math.max(waited, GATHER_MS), HOUR_MS)));
  };
  const end = (): void =>
    hub.run(() => {
      hub.memory.get(Move).startedAt = undefined;
    });
  ctx.afterCommit(() => void move(hub).catch(postpone).finally(end));
}

/** Hides the archive at once. The next move deletes it. */
export function eraseArchive(ctx: Context): void {
  const counters = ctx.use(Counters);
  if (counters.get(PRUNED_AT) > 0 || ctx.hub.memory.get(Move).startedAt !== undefined || isArchiveFailing(ctx.hub)) {
    counters.set(ERA, counters.get(ERA) + 1);
  }
}

/** The page of archived traces that follows `after`; empty at the end. */
export async function readArchive(
  hub: Hub,
  after?: Pick<ArchivedTrace, "packetId" | "serial">,
): Promise<ArchivedTrace[]> {
  // No move has finished, so every trace is still in its row, and D1 need not be up.
  if (counter(hub, PRUNED_AT) === 0) return [];
  const isLater = after && sql`(${traces.packetId}, ${traces.serial}) > (${after.packetId}, ${after.serial})`;
  const directory = await openDirectory(hub.env);
  const page = directory
    .select(ARCHIVED_FIELDS)
    .from(traces)
    .where(and(inArchive(hub), isLater));
  return page.orderBy(traces.packetId, traces.serial).limit(PAGE_ROWS);
}
