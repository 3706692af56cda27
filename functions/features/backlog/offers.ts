// Tells one agent of each task that has become ready. A wake-up costs a model call, so the others sleep on.
import { eq } from "drizzle-orm";
import { taskId } from "../../../schema/backlog.ts";
import { takers } from "../../../schema/tables/workspace/backlog.ts";
import { MINUTE_MS } from "../../../schema/time.ts";
import { type AgentRow, Agents } from "../../kernel/agents.ts";
import type { Context, Deadline } from "../../kernel/feature.ts";
import { statusOf } from "../../kernel/presence.ts";
import type { Store } from "../../kernel/store.ts";
import { type Candidate, takeable } from "./taking.ts";
import { Tasks } from "./tasks.ts";

/** An agent that has not taken its task by then is passed over, and is not woken again until it asks. */
const OFFER_MS = 2 * MINUTE_MS;
const MAX_NAMED = 10;

type TakerRow = typeof takers.$inferSelect;

export class Takers {
  readonly #store: Store;
  readonly #byAgent: Map<string, TakerRow>;

  constructor(store: Store) {
    this.#store = store;
    this.#byAgent = new Map(
      store.db
        .select()
        .from(takers)
        .orderBy(takers.since)
        .all()
        .map((row) => [row.agentId, row]),
    );
  }

  /** Those that have waited longest come first. */
  all(): TakerRow[] {
    return [...this.#byAgent.values()];
  }

  find(agentId: string): TakerRow | undefined {
    return this.#byAgent.get(agentId);
  }

  put(row: TakerRow): void {
    const { agentId, ...fields } = row;
    if (JSON.stringify(row) === JSON.stringify(this.find(agentId))) return;
    this.#store.db.insert(takers).values(row).onConflictDoUpdate({ target: takers.agentId, set: fields }).run();
    this.#byAgent.set(agentId, row);
  }

  remove(agentId: string): void {
    if (this.#byAgent.delete(agentId)) this.#store.db.delete(takers).where(eq(takers.agentId, agentId)).run();
  }
}

/** The agent is told of the next task that it could take: any, or else only one that is assigned to it. */
export function enlist(ctx: Context, agentId: string, wants?: { repository: string | null }): void {
  const known = ctx.use(Takers).find(agentId);
  const { repository } = wants ?? known ?? { repository: null };
  const wantsAny = wants !== undefined || known?.wantsAny === true;
  ctx
    .use(Takers)
    .put({ agentId, wantsAny, repository, since: known?.since ?? ctx.now, offered: null, offeredUntil: null });
}

/** Tells the agents that have ready tasks assigned to them. With `after`, of those that waited for that task. */
export function enlistAssignees(ctx: Context, column: "id" | "after", id: number): void {
  const tasks = column === "id" ? "id = ?" : "id in (select task from dependencies where after = ?)";
  const query = `select distinct to_agent as agentId from backlog where ${tasks} and +state = 'ready' and to_agent is not null`;
  for (const { agentId } of ctx.store.exec<{ agentId: string }>(query, id).toArray()) enlist(ctx, agentId);
}

/** Call it whenever a task may have become free to take. */
export function makeOffers(ctx: Context): void {
  const all = ctx.use(Takers).all();
  if (all.length === 0) return;
  const promised: Candidate[] = [];
  const free: [TakerRow, AgentRow][] = [];
  for (const row of all) {
    const agent = ctx.use(Agents).find(row.agentId);
    const task = ctx.use(Tasks).find(row.offered ?? undefined);
    const isPresent = agent !== undefined && statusOf(ctx, agent) !== "offline";
    if (task?.state === "ready" && isPresent) promised.push(task);
    else {
      ctx.use(Takers).put({ ...row, offered: null, offeredUntil: null });
      if (isPresent) free.push([row, agent]);
    }
  }
  for (const [row, agent] of free) {
    const [task] = takeable(ctx, { ...row, agent }, promised);
    if (!task) continue;
    promised.push(task);
    ctx.use(Takers).put({ ...row, offered: task.id, offeredUntil: ctx.now + OFFER_MS });
    ctx.emit("backlog.offered", { id: taskId(task.id), agent: agent.name }, { agentId: null, concerns: [agent.id] });
  }
}

/** The tasks that are assigned to the agent and free to take, and the one that it has been offered. */
export function waitingFor(ctx: Context, agent: AgentRow): string[] {
  const offered = ctx.use(Tasks).find(ctx.use(Takers).find(agent.id)?.offered ?? undefined);
  const ids = new Set(offered?.state === "ready" ? [offered.id] : []);
  for (const { id } of takeable(ctx, { agent, repository: null, wantsAny: false }))
    if (ids.add(id).size >= MAX_NAMED) break;
  return Array.from(ids, taskId);
}

export const offersEnd: Deadline = {
  tables: [takers],
  next(ctx) {
    const times = ctx
      .use(Takers)
      .all()
      .flatMap(({ offeredUntil }) => offeredUntil ?? []);
    return times.length > 0 ? Math.min(...times) : undefined;
  },
  run(ctx) {
    for (const { agentId, offeredUntil } of ctx.use(Takers).all()) {
      if (offeredUntil !== null && offeredUntil <= ctx.now) ctx.use(Takers).remove(agentId);
    }
    makeOffers(ctx);
  },
};
