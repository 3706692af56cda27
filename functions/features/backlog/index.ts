// The backlog is the plain face of Mailman: each task is a packet, with its leases, retries and trace.
import { and, eq, inArray, isNull, notInArray, or, sql } from "drizzle-orm";
import * as z from "zod";
import { clip, ErrorCode } from "../../../lib/mailman/errors.ts";
import { createReply } from "../../../lib/mailman/packet.ts";
import { parseResource } from "../../../lib/resources/index.ts";
import { type backlogOperations, TaskWork, taskId } from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import { backlog, dependencies, takers } from "../../../schema/tables/workspace/backlog.ts";
import { DAY_MS } from "../../../schema/time.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Change } from "../../kernel/event-log.ts";
import { type CleanUp, type Context, type Feature, type Handlers, type OldRecord, Wait } from "../../kernel/feature.ts";
import { readable, rowsOf } from "../../kernel/sections.ts";
import { dropDeadLetter, pageOf } from "../mailman/dead-letters.ts";
import { requireLease } from "../mailman/leases.ts";
import { cancel, complete, failAttempt, packetOf } from "../mailman/outcomes.ts";
import type { PacketRow } from "../mailman/packets.ts";
import { owns } from "../mailman/rights.ts";
import { addTask, importTasks, queuePacket, requireRoom } from "./adding.ts";
import { enlist, enlistAssignees, makeOffers, offersEnd, Takers, waitingFor } from "./offers.ts";
import { agentsReturn, hasLostSocket, lose, renewAll, take } from "./taking.ts";
import {
  announce,
  follow,
  idOfPacket,
  numberOf,
  packetIdOf,
  packetOfTask,
  stateOf,
  TASK_READY,
  type TaskRow,
  Tasks,
  toDetail,
  toTask,
  toTasks,
  unblock,
} from "./tasks.ts";
import { isOrWorksFor, withCommit } from "./work.ts";

const SLICE_TASKS = 200;
const MAX_COUNTED = 1000;
/** An imported task is kept at least this long after it has ended, so that importing its file again adds nothing. */
const KEEP_IMPORTED_MS = 90 * DAY_MS;

/** A task that its caller may change: one that it has added, or any for an owner. */
function requireOwn(ctx: Context, reference: string, verb: string, states: TaskRow["state"][]): TaskRow {
  const row = ctx.use(Tasks).require(reference);
  follow(ctx, row);
  if (!owns(ctx.caller, row.owner))
    throw new Refusal("FORBIDDEN", `Only an owner, or whoever added ${taskId(row.id)}, can ${verb} it.`);
  if (states.includes(row.state) && !row.skipped) return row;
  const blockers = row.state === "blocked" ? `, by ${toTask(ctx, row).blocked_by.join(", ")}` : "";
  throw new Refusal(
    "CONFLICT",
    `Cannot ${verb} ${taskId(row.id)}: it is ${row.skipped ? "skipped" : stateOf(row)}${blockers}.`,
  );
}

function requireHeld(ctx: Context, { id, lease }: { id: string; lease: string }): [TaskRow, PacketRow] {
  const row = ctx.use(Tasks).require(id);
  if (row.state === "running" && row.agentName === ctx.actor.name)
    return [row, requireLease(ctx, { id: packetIdOf(row.id), lease })];
  const state = row.state === "running" ? `running with ${row.agentName}` : stateOf(row);
  throw new Refusal(
    "CONFLICT",
    `You do not hold ${taskId(row.id)}, which is ${state}. Leave it: nothing was recorded.`,
    { state: stateOf(row) },
  );
}

function countsIn(ctx: Context, repository: string | null): Record<"ready" | "blocked" | "running", number> {
  const query = `select count(*) as size from (select 1 from backlog where state = ? and finished_at is null
    and ifnull(repository = ?, 1) and (state != 'ready' or ifnull(to_agent = ?, 1)) limit ?)`;
  const count = (state: string): number =>
    ctx.store.exec<{ size: number }>(query, state, repository, ctx.actor.id, MAX_COUNTED).one().size;
  return { ready: count("ready"), blocked: count("blocked"), running: count("running") };
}

const handlers: Handlers<typeof backlogOperations> = {
  "tasks.add": (ctx, input) => toTask(ctx, addTask(ctx, input)),
  "tasks.import"(ctx, input) {
    const answer = importTasks(ctx, input);
    if (input.tasks.some(({ to }) => to))
      for (const id of answer.added) enlistAssignees(ctx, "id", numberOf(id) as number);
    return answer;
  },
  "tasks.get": (ctx, { id }) => toDetail(ctx, ctx.use(Tasks).require(id)),
  "tasks.renew": renewAll,

  "tasks.list"(ctx, { repository, state, open, q, limit, offset }) {
    const isOpenState = state === "blocked" || state === "ready" || state === "running";
    const ids = ctx.db
      .select({ id: backlog.id })
      .from(backlog)
      .where(
        and(
          repository === undefined ? undefined : or(isNull(backlog.repository), eq(backlog.repository, repository)),
          state && inArray(backlog.state, state === "ready" ? ["ready", "retrying"] : [state]),
          isOpenState ? isNull(backlog.finishedAt) : undefined,
          open ? and(notInArray(backlog.state, ["done", "cancelled"]), eq(backlog.skipped, false)) : undefined,
          q === undefined ? undefined : sql`instr(lower(${backlog.text}), lower(${q})) > 0`,
        ),
      )
      .orderBy(backlog.id)
      .limit(limit)
      .offset(offset)
      .all();
    return toTasks(
      ctx,
      pageOf(ids, limit, ({ id }) => ctx.use(Tasks).find(id)),
    );
  },

  "tasks.take"(ctx, input) {
    const agent = ctx.actor;
    const repository = input.repository ?? agent.work?.repository ?? null;
    const taken = take(ctx, { agent, repository, wantsAny: true }, input.lease_ms);
    if (taken) ctx.use(Takers).remove(agent.id);
    else if (ctx.canWait) return new Wait([TASK_READY]);
    else enlist(ctx, agent.id, { repository });
    return taken ?? null;
  },

  "tasks.waiting": (ctx, { counts }) => ({
    ids: waitingFor(ctx, ctx.actor),
    ...(counts && { counts: countsIn(ctx, ctx.actor.work?.repository ?? null) }),
  }),

  "tasks.finish"(ctx, input) {
    const [row, packet] = requireHeld(ctx, input);
    complete(
      ctx,
      packet,
      createReply(packetOf(ctx, packet), "task.result", ctx.actor.name, { result: input.result ?? null }),
    );
    follow(ctx, row, packet);
    return toDetail(ctx, row);
  },

  "tasks.fail"(ctx, input) {
    const [row, packet] = requireHeld(ctx, input);
    failAttempt(ctx, packet, { code: ErrorCode.HANDLER_THREW, message: clip(input.error), final: false });
    follow(ctx, row, packet);
    return toDetail(ctx, row);
  },

  "tasks.assign"(ctx, { id, to }) {
    const row = requireOwn(ctx, id, "assign", ["blocked", "ready", "retrying", "failed", "cancelled"]);
    ctx.use(Tasks).update(row, { toAgent: to === null ? null : ctx.use(Agents).require(to).id });
    for (const taker of ctx.use(Takers).all()) if (taker.offered === row.id) enlist(ctx, taker.agentId);
    announce(ctx, row, undefined);
    return toTask(ctx, row);
  },

  "tasks.cancel"(ctx, { id, reason }) {
    const row = requireOwn(ctx, id, "cancel", ["blocked", "ready", "retrying", "running"]);
    const packet = packetOfTask(ctx, row) as PacketRow;
    cancel(ctx, packet, reason);
    follow(ctx, row, packet);
    return toTask(ctx, row);
  },

  "tasks.retry"(ctx, { id }) {
    const row = requireOwn(ctx, id, "retry", ["failed", "cancelled"]);
    const earlier = packetOfTask(ctx, row);
    requireRoom(ctx, 1);
    if (earlier?.state === "dead") dropDeadLetter(ctx, earlier);
    queuePacket(ctx, row, false);
    ctx.use(Tasks).update(row, { state: row.waiting > 0 ? "blocked" : "ready", agentName: null, finishedAt: null });
    announce(ctx, row, "task_retried");
    return toTask(ctx, row);
  },

  "tasks.skip"(ctx, { id }) {
    const row = requireOwn(ctx, id, "skip", ["failed", "cancelled"]);
    const packet = packetOfTask(ctx, row);
    // Sent again as a dead letter, it would run with nothing to follow it.
    if (packet?.state === "dead") dropDeadLetter(ctx, packet);
    ctx.use(Tasks).update(row, { skipped: true });
    unblock(ctx, row);
    announce(ctx, row, "task_skipped");
    return toTask(ctx, row);
  },
};

function onAgentGone(ctx: Context, { id, name }: { id: string; name: string }, isForGood: boolean): void {
  const rows = ctx.use(Tasks).running.filter((row) => row.agentName === name && (isForGood || hasLostSocket(ctx, row)));
  for (const row of rows) lose(ctx, row, "went offline");
  if (isForGood) ctx.use(Takers).remove(id);
  makeOffers(ctx);
}

function onEvent(ctx: Context, { type, data }: Change): void {
  if (type === "task.queued" || type === "task.retrying" || type === "task.finished" || type === "task.dead_lettered") {
    const row = ctx.use(Tasks).find(idOfPacket(data));
    if (row) follow(ctx, row);
  } else if (type === "backlog.changed") {
    const id = numberOf(data.id) as number;
    if (data.state === "ready") enlistAssignees(ctx, "id", id);
    else if (data.state !== "running" && data.state !== "blocked") enlistAssignees(ctx, "after", id);
    makeOffers(ctx);
  } else if (type === "claim.released" || type === "claim.updated" || type === "claim.wait_ended") {
    ctx.wake(TASK_READY);
    makeOffers(ctx);
  } else if (type === "agent.offline" && data.reason !== "dropped") onAgentGone(ctx, data, data.reason === "left");
  else if (type === "agent.removed") {
    onAgentGone(ctx, data, true);
  } else if (type === "agent.registered" || type === "agent.offline") makeOffers(ctx);
  else if (type === "work.incident" && data.kind === "committed") {
    for (const row of ctx.use(Tasks).running) {
      if (row.work && isOrWorksFor(data.agent, row.work.agent))
        ctx.use(Tasks).update(row, { work: withCommit(row.work, data) });
    }
  }
}

class Cursor {
  afterId = 0;
}

/** A task that has ended stays while one that is not done needs it. One that failed stays until it is dealt with. */
function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind === "stale") return {};
  if (scope.kind === "all") {
    for (const table of [dependencies, takers]) ctx.store.remove(table);
    const tasks = ctx.store.remove(backlog);
    ctx.store.forget();
    return tasks > 0 ? { tasks } : {};
  }
  const cursor = scope.progress.get(Cursor);
  const ids = ctx.store
    .exec<{ id: number }>("select id from backlog where id > ? order by id limit ?", cursor.afterId, SLICE_TASKS)
    .toArray();
  const removed = ctx.store
    .exec<{ id: number; after: string }>(
      `delete from backlog where id > ? and id <= ? and finished_at < iif(import_key is null, ?, ?) and (state != 'failed' or skipped)
        and not exists (select 1 from dependencies join backlog as later on later.id = task
          where dependencies.after = backlog.id and later.state != 'done' and not later.skipped
            and (later.state != 'cancelled' or later.finished_at >= ?3))
        returning id, after`,
      ...[cursor.afterId, ids.at(-1)?.id ?? 0, scope.before, Math.min(scope.before, ctx.now - KEEP_IMPORTED_MS)],
    )
    .toArray();
  for (const { id, after } of removed) {
    ctx.store.exec("delete from dependencies where after in (select value from json_each(?)) and task = ?", after, id);
  }
  cursor.afterId = ids.at(-1)?.id ?? 0;
  if (ids.length === SLICE_TASKS) scope.again();
  return removed.length > 0 ? { tasks: removed.length } : {};
}

const needs = (ctx: Context, { kind, id }: OldRecord): boolean =>
  kind === "agent" &&
  ctx.store
    .exec("select 1 from backlog where to_agent = ? and (finished_at is null or state = 'failed') limit 1", id)
    .toArray().length > 0;

const checks = {
  priority: z.int().min(0).max(2),
  paths: z.array(readable("a resource", (text) => !!parseResource(text))),
  after: z.array(z.int()),
  work: TaskWork.extend({ before: z.array(z.string()).optional() }),
  result: readable("JSON text", (text) => JSON.parse(text) !== undefined),
};

export const backlogFeature: Feature = {
  handlers,
  deadlines: [agentsReturn, offersEnd],
  sections: [rowsOf("backlog", backlog, { identities: ["owner"], checks }), rowsOf("dependencies", dependencies)],
  onEvent,
  needs,
  cleanUp,
};
