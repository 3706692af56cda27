// What agents are doing, what their trees have changed, and what has happened to that work.
import { and, desc, eq, gt, sql } from "drizzle-orm";
import * as z from "zod";
import { events } from "../../../schema/tables/workspace/log.ts";
import { trees } from "../../../schema/tables/workspace/work.ts";
import { formatTime, SECOND_MS } from "../../../schema/time.ts";
import {
  authorRows,
  ChangedFile,
  type Incident,
  LocalVerdict,
  WORK_LIMITS,
  type workOperations,
} from "../../../schema/work.ts";
import { Agents } from "../../kernel/agents.ts";
import { EventLog } from "../../kernel/event-log.ts";
import type { CleanUp, Context, Feature, Handlers } from "../../kernel/feature.ts";
import { toAgent } from "../../kernel/presence.ts";
import { rowsOf } from "../../kernel/sections.ts";
import { conflictsAmong, type TreeRow } from "./conflicts.ts";
import { replaceTree, report, Trees } from "./trees.ts";

/** The log has no index by type, which would cost a row for every event. So a search has an end. */
const MAX_SEARCHED_EVENTS = 20_000;

function describe({ kind, agent, others, action, branch, commit }: Incident): string {
  const whose = others.map((name) => name ?? "the person").join(", ");
  const who = agent ?? (kind === "harmed" ? "A command" : "The person");
  if (kind === "committed") return `${who} committed ${commit?.slice(0, 7) ?? "work"}${branch ? ` on ${branch}` : ""}`;
  if (kind === "refused") return `${who} was not allowed to ${action ?? "edit"} work${whose && ` of ${whose}`}`;
  return `${who} ${kind === "harmed" ? "overwrote" : kind} uncommitted work${whose && ` of ${whose}`}`;
}

function* pairsOf(rows: readonly TreeRow[]): Generator<[TreeRow, TreeRow]> {
  for (const group of Map.groupBy(rows, ({ repository }) => repository).values()) {
    for (const [at, row] of group.entries()) for (const other of group.slice(at + 1)) yield [row, other];
  }
}

const handlers: Handlers<typeof workOperations> = {
  "work.report": report,

  "work.set"(ctx, { agent: _, quiet_seconds, ...fields }) {
    const { actor } = ctx;
    const quietSince = quiet_seconds === undefined ? undefined : formatTime(ctx.now - quiet_seconds * SECOND_MS);
    const work = { ...fields, quiet_since: quietSince };
    if (JSON.stringify(work) === JSON.stringify(actor.work)) return { success: true };
    const previous = toAgent(ctx, actor);
    const { quiet_since: __, ...before } = actor.work ?? {};
    ctx.use(Agents).update(actor, quietSince ? { work } : { work, activeAt: ctx.now });
    // A minute without a tool call is usual, and is worth no event.
    if (JSON.stringify(fields) === JSON.stringify(before) && previous.status === "online") return { success: true };
    const agent = toAgent(ctx, actor);
    ctx.emit("agent.updated", agent, { previous });
    if (work.state === "needs_you" && previous.work?.state !== "needs_you") {
      const feed = { type: "needs_you", target: actor.name, preview: `${actor.name} needs you` };
      ctx.emit("agent.needs_you", agent, { feed });
    }
    return { success: true };
  },

  "work.trees": (ctx, input) =>
    ctx
      .use(Trees)
      .in(input.repository)
      .map(({ id, machine, repository, folder, branch, files, updatedAt }) => ({
        ...{ tree: id, machine, repository, folder, branch },
        files: files.length,
        updated_at: formatTime(updatedAt),
      })),

  "work.changes": (ctx, { limit, offset, ...input }) =>
    ctx
      .use(Trees)
      .in(input.repository)
      .flatMap(({ id, machine, repository, folder, branch, files }) =>
        files.flatMap((file) => authorRows(file, { folder, branch, repository, tree: id, machine })),
      )
      .slice(offset, offset + limit),

  "work.conflicts": (ctx, { repository }) => conflictsAmong(pairsOf(ctx.use(Trees).in(repository))),

  "work.record"(ctx, input) {
    const incident = { ...input, id: ctx.nextSeq, agent: ctx.agent?.name ?? null, created_at: formatTime(ctx.now) };
    const count = input.files ?? input.paths.length;
    const target = `${input.paths[0] ?? ""}${count > 1 ? ` and ${count - 1} more` : ""}`;
    const type = input.kind === "committed" ? "commit" : input.kind;
    ctx.emit("work.incident", incident, { feed: { type, target, preview: describe(incident) } });
    return incident;
  },

  "work.incidents"(ctx, { repository, kind, limit }) {
    const has = (field: string, value: string | undefined): ReturnType<typeof and> =>
      value === undefined ? undefined : sql`json_extract(${events.data}, ${`$.${field}`}) = ${value}`;
    const isRecent = gt(events.seq, ctx.use(EventLog).head - MAX_SEARCHED_EVENTS);
    return ctx.db
      .select({ data: events.data })
      .from(events)
      .where(and(isRecent, eq(events.type, "work.incident"), has("repository", repository), has("kind", kind)))
      .orderBy(desc(events.seq))
      .limit(limit)
      .all()
      .flatMap(({ data }) => (data === null ? [] : JSON.parse(data)));
  },
};

/** A tree that nobody has reported for the time of retention is forgotten, unless an agent is still at work in it. */
function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind === "stale") return {};
  const isInUse = ({ id }: TreeRow): boolean =>
    ctx
      .use(Agents)
      .all()
      .some((agent) => agent.work?.tree === id && ctx.hub.peers.holds(agent.id, ctx.now));
  const rows = ctx
    .use(Trees)
    .in(undefined)
    .filter((row) => scope.kind === "all" || (row.updatedAt < scope.before && !isInUse(row)));
  for (const row of rows) {
    if (scope.kind === "all") ctx.use(Trees).remove(row);
    else replaceTree(ctx, row, undefined);
  }
  return rows.length > 0 ? { trees: rows.length } : {};
}

const treeSection = {
  ...rowsOf("trees", trees, {
    identities: ["owner"],
    checks: { files: z.array(ChangedFile), conflicts: z.array(LocalVerdict) },
  }),
  maxRows: WORK_LIMITS.trees,
};

export const workFeature: Feature = { handlers, sections: [treeSection], cleanUp };
