// Which task an agent gets, and how long it keeps it.
import type * as z from "zod";
import { overlaps, parseResource, type Resource } from "../../../lib/resources/index.ts";
import { BACKLOG_ROLE, type backlogOperations, type TakenTask, taskId } from "../../../schema/backlog.ts";
import { backlog } from "../../../schema/tables/workspace/backlog.ts";
import { type AgentRow, Agents } from "../../kernel/agents.ts";
import type { Context, Deadline } from "../../kernel/feature.ts";
import { supersedeEdits } from "../claims/acquire.ts";
import { Claims } from "../claims/claims.ts";
import { Contention } from "../claims/contention.ts";
import { DROPPED_GRACE_MS, grant, RESTART_GRACE_MS, renew } from "../claims/lifecycle.ts";
import type { ClaimRequest } from "../claims/overlap.ts";
import { pullKey } from "../mailman/offers.ts";
import { loseWorker } from "../mailman/outcomes.ts";
import { Packets } from "../mailman/packets.ts";
import { holdUntil, start } from "../mailman/queue.ts";
import { announce, follow, packetOfTask, type TaskRow, Tasks } from "./tasks.ts";
import { startWork } from "./work.ts";

/** An agent, and the tasks that it may have. */
export interface Taker {
  agent: AgentRow;
  /** With none it may be working in any. */
  repository: string | null;
  wantsAny: boolean;
}

export type Candidate = Pick<TaskRow, "id" | "repository" | "paths">;

const PAGE = 200;

/** In the order in which they are served. */
function* readyFor({ store }: Context, { agent, repository, wantsAny }: Taker): Generator<Candidate> {
  const source = wantsAny
    ? "backlog indexed by backlog_by_state where (to_agent = ?1 or (to_agent is null and ifnull(repository = ?2, 1)))"
    : "backlog indexed by backlog_by_agent where to_agent = ?1 and (?2 is null or 1)";
  const query = `select id, repository, paths from ${source}
    and state = 'ready' and finished_at is null and priority = ?3 and id > ?4 order by id limit ?5`;
  for (const priority of [0, 1, 2]) {
    // The first is nearly always the one, so no more is read until it is not.
    for (let [afterId, size] = [0, 1]; ; size = PAGE) {
      const rows = store
        .exec<{ id: number; repository: string | null; paths: string }>(
          query,
          agent.id,
          repository,
          priority,
          afterId,
          size,
        )
        .toArray();
      for (const row of rows) yield { ...row, paths: JSON.parse(row.paths) };
      if (rows.length < size) break;
      afterId = rows.at(-1)?.id ?? 0;
    }
  }
}

function requestFor({ agent, ...taker }: Taker, task: Candidate): ClaimRequest {
  const repository = task.repository ?? taker.repository;
  const tree = agent.work?.repository === repository ? agent.work?.tree : undefined;
  const scope = repository === null ? null : { repository, tree };
  return {
    agentId: agent.id,
    agentName: agent.name,
    client: null,
    mode: "exclusive",
    wanted: task.paths.map(parseResource),
    scope,
  };
}

/** The tasks that an agent could take now. Those in `promised` count as if they were running. */
export function* takeable(ctx: Context, taker: Taker, promised: readonly Candidate[] = []): Generator<Candidate> {
  let busy: { repository: string | null; resources: Resource[] }[] | undefined;
  const held = new Set<string>();
  const isFree = (task: Candidate): boolean => {
    const request = requestFor(taker, task);
    // A running task keeps its paths from other tasks, even from its own agent's, and even if its claim was released.
    busy ??= [...ctx.use(Tasks).running, ...promised].map(({ repository, paths }) => ({
      repository,
      resources: paths.map(parseResource),
    }));
    const near = busy.filter(
      ({ repository }) => repository === null || task.repository === null || repository === task.repository,
    );
    const isBusy = near.some(({ resources }) =>
      resources.some((resource) => request.wanted.some((wanted) => overlaps(resource, wanted))),
    );
    return !isBusy && new Contention(ctx, request).blockers(1).length === 0;
  };
  for (const task of readyFor(ctx, taker)) {
    const key = `${task.repository} ${task.paths}`;
    if (promised.some(({ id }) => id === task.id) || held.has(key)) continue;
    if (task.paths.length === 0 || isFree(task)) yield task;
    else held.add(key);
  }
}

/** What the tasks before it gave, and where their work is if not here. */
function describeAfter(ctx: Context, { after }: TaskRow, { work: here }: AgentRow): TakenTask["after"] {
  return after.map((id) => {
    const { result = null, work, skipped } = ctx.use(Tasks).find(id) ?? {};
    const isElsewhere =
      work?.tree !== undefined && (work.tree !== here?.tree || (work.branch ?? null) !== here?.branch);
    return {
      id: taskId(id),
      result: JSON.parse(result ?? "null"),
      ...(skipped && { skipped }),
      ...(isElsewhere && { branch: work.branch, folder: work.folder }),
      ...(isElsewhere && work.uncommitted.length > 0 && { uncommitted: work.uncommitted }),
    };
  });
}

function describeEarlier({ work, error }: TaskRow): TakenTask["earlier"] {
  if (!work) return undefined;
  const { tree: _, before: __, ...shown } = work;
  return { ...shown, ...(error && { error }) };
}

/** The lease and the claims, in one step. */
export function take(ctx: Context, taker: Taker, leaseMs: number): TakenTask | undefined {
  const { agent } = taker;
  const [candidate] = takeable(ctx, taker);
  const row = ctx.use(Tasks).find(candidate?.id);
  const packet = row && packetOfTask(ctx, row);
  if (!row || !packet) return undefined;
  if (packet.state !== "queued") {
    // An earlier call of the same batch has changed it, and listeners have not run yet.
    follow(ctx, row, packet);
    return take(ctx, taker, leaseMs);
  }
  const identity = ctx.caller.identity;
  const worker = { role: BACKLOG_ROLE, key: pullKey(ctx, undefined), name: agent.name, identity, agentId: agent.id };
  const body = ctx.use(Packets).bodyOf(packet) as string;
  const { lease } = start(ctx, packet, { ...worker, peerId: null, concurrency: 1, leaseMs, seenAt: ctx.now }, body);
  const request = requestFor(taker, row);
  if (row.paths.length > 0 && request.scope?.tree) supersedeEdits(ctx, request);
  const claim =
    row.paths.length > 0
      ? grant(ctx, request, { ttlMs: leaseMs, reason: `task ${taskId(row.id)}`, automatic: false })
      : undefined;
  const earlier = describeEarlier(row);
  ctx
    .use(Tasks)
    .update(row, { state: "running", agentName: agent.name, claimId: claim?.id ?? null, work: startWork(ctx, agent) });
  announce(ctx, row, "task_taken", agent.name);
  const after = describeAfter(ctx, row, agent);
  return {
    id: taskId(row.id),
    text: row.text,
    lease,
    after,
    ...(claim && { paths: row.paths }),
    ...(earlier && { earlier }),
  };
}

export function renewAll(
  ctx: Context,
  { lease_ms }: z.output<(typeof backlogOperations)["tasks.renew"]["input"]>,
): { ids: string[] } {
  const rows = ctx.use(Tasks).running.filter(({ agentName }) => agentName === ctx.actor.name);
  for (const row of rows) {
    const [packet, claim] = [packetOfTask(ctx, row), ctx.use(Claims).find(row.claimId ?? 0)];
    if (packet?.state === "running") holdUntil(ctx, packet, ctx.now + lease_ms);
    if (claim) renew(ctx, claim, lease_ms);
  }
  return { ids: rows.map(({ id }) => taskId(id)) };
}

/** The task goes to the next agent at once. */
export function lose(ctx: Context, row: TaskRow, what: string): void {
  const packet = packetOfTask(ctx, row);
  if (packet?.state === "running") loseWorker(ctx, packet, what);
  follow(ctx, row, packet);
}

/** Whether a task's agent had a socket when it took it, and has none now. One that only calls keeps its lease. */
export function hasLostSocket(ctx: Context, row: TaskRow): boolean {
  const agent = ctx.use(Agents).find(row.agentName ?? "");
  return !ctx.hub.peers.holds(agent?.id ?? "", ctx.now) && !packetOfTask(ctx, row)?.socketless;
}

/** A socket that broke, or that a restart ended without a word, is given the time that claims are. */
export const agentsReturn: Deadline = {
  tables: [backlog],
  next(ctx) {
    const times = ctx.use(Tasks).running.flatMap((row) => row.graceUntil ?? (hasLostSocket(ctx, row) ? 0 : []));
    return times.length > 0 ? Math.min(...times) : undefined;
  },
  run(ctx) {
    for (const row of ctx.use(Tasks).running) {
      const isLost = hasLostSocket(ctx, row);
      if (row.graceUntil === null && isLost) {
        const isDropped = ctx.use(Agents).find(row.agentName ?? "")?.presence !== "here";
        ctx.use(Tasks).update(row, { graceUntil: ctx.now + (isDropped ? DROPPED_GRACE_MS : RESTART_GRACE_MS) });
      } else if (row.graceUntil !== null && row.graceUntil <= ctx.now) {
        if (isLost) lose(ctx, row, "went offline");
        else ctx.use(Tasks).update(row, { graceUntil: null });
      }
    }
  },
};
