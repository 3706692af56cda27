import { desc, eq, or, sql } from "drizzle-orm";
import { Refusal } from "../../schema/errors.ts";
import { LIMITS } from "../../schema/limits.ts";
import { agents } from "../../schema/tables/workspace/agents.ts";
import { notFound } from "./not-found.ts";
import { isAmong, type Store } from "./store.ts";

export type AgentRow = typeof agents.$inferSelect;

export type Profile = Pick<AgentRow, "capabilities" | "metadata" | "skills">;

/** An agent that names no repository may be working in any. */
export const worksIn = ({ work }: AgentRow, repository: string | null | undefined): boolean =>
  !repository || !work?.repository || work.repository === repository;

const lengthOf = ({ capabilities, metadata, skills }: Profile): number =>
  JSON.stringify([capabilities, metadata, skills]).length;

const overLimit = (limit: string): Refusal =>
  new Refusal(
    "VALIDATION_ERROR",
    `The limit of ${limit} is reached. Remove agents that are offline with DELETE /api/agents/offline.`,
  );

/** The workspace's agents. Each is read once and then kept, since every call looks up one or two. */
export class Agents {
  readonly #store: Store;
  readonly #byId = new Map<string, AgentRow>();
  readonly #byName = new Map<string, AgentRow>();
  /** The times that are on disk, where the kept row has newer ones. */
  readonly #storedTimes = new WeakMap<AgentRow, Pick<AgentRow, "heartbeatAt" | "activeAt">>();
  readonly #idsByOwner = new Map<string | null, string[]>();
  #isComplete = false;
  #profilesLength: number | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  /** By id or by name. */
  find(reference: string): AgentRow | undefined {
    const kept = this.#byId.get(reference) ?? this.#byName.get(reference);
    if (kept || this.#isComplete) return kept;
    const row = this.#store.db
      .select()
      .from(agents)
      .where(or(eq(agents.id, reference), eq(agents.name, reference)))
      .get();
    return row && this.#keep(row);
  }

  /** Also with the @ that people put before a name. */
  require(reference: string): AgentRow {
    const agent = this.find(reference) ?? this.find(reference.replace(/^@/, ""));
    if (agent) return agent;
    const names = this.all().map(({ name }) => name);
    throw notFound("Agent", reference, names);
  }

  /** Newest first. */
  all(): AgentRow[] {
    if (!this.#isComplete) {
      for (const row of this.#store.db.select().from(agents).orderBy(desc(agents.seq)).all()) {
        if (!this.#byId.has(row.id)) this.#keep(row);
      }
      this.#isComplete = true;
    }
    return [...this.#byId.values()].sort((a, b) => b.seq - a.seq);
  }

  /** Those that work in a repository other than this one. */
  idsOutside(repository: string): string[] {
    return this.all().flatMap((agent) => (worksIn(agent, repository) ? [] : agent.id));
  }

  idsOwnedBy(identity: string | null): readonly string[] {
    let ids = this.#idsByOwner.get(identity);
    if (!ids) {
      const rows = this.#store.db
        .select({ id: agents.id })
        .from(agents)
        .where(sql`${agents.owner} = ${identity}`)
        .all();
      ids = rows.map(({ id }) => id);
      this.#idsByOwner.set(identity, ids);
    }
    return ids;
  }

  add(row: AgentRow): AgentRow {
    const size = this.#isComplete ? this.#byId.size : this.all().length;
    if (size >= LIMITS.agents) throw overLimit(`${LIMITS.agents} agents`);
    this.#makeRoom(lengthOf(row));
    this.#store.db.insert(agents).values(row).run();
    this.#idsByOwner.clear();
    return this.#keep(row);
  }

  update(agent: AgentRow, changes: Partial<Omit<AgentRow, "seq" | "id" | "name">>): void {
    const { heartbeatAt, activeAt } = agent;
    if (changes.skills) this.#makeRoom(lengthOf({ ...agent, ...changes }) - lengthOf(agent));
    this.#store.db
      .update(agents)
      .set({ heartbeatAt, activeAt, ...changes })
      .where(eq(agents.seq, agent.seq))
      .run();
    if ("owner" in changes) this.#idsByOwner.clear();
    this.#keep(Object.assign(agent, changes));
  }

  /** How far the times on disk are behind those of the kept row. */
  storedLag(agent: AgentRow): { heartbeat: number; activity: number } {
    const stored = this.#storedTimes.get(agent) ?? agent;
    return {
      heartbeat: agent.heartbeatAt - stored.heartbeatAt,
      activity: (agent.activeAt ?? agent.registeredAt) - (stored.activeAt ?? agent.registeredAt),
    };
  }

  remove(ids: readonly string[]): number {
    const removed = this.#store.remove(agents, isAmong(agents.id, ids));
    for (const id of ids) {
      this.#byName.delete(this.#byId.get(id)?.name ?? "");
      this.#byId.delete(id);
    }
    this.#idsByOwner.clear();
    this.#profilesLength = undefined;
    return removed;
  }

  #makeRoom(growth: number): void {
    if (growth === 0) return;
    this.#profilesLength ??= this.all().reduce((sum, agent) => sum + lengthOf(agent), 0);
    if (growth > 0 && this.#profilesLength + growth > LIMITS.allProfilesLength) {
      throw overLimit(`${LIMITS.allProfilesLength} characters in all agents' capabilities, metadata and skills`);
    }
    this.#profilesLength += growth;
  }

  #keep(row: AgentRow): AgentRow {
    this.#byId.set(row.id, row);
    this.#byName.set(row.name, row);
    this.#storedTimes.set(row, { heartbeatAt: row.heartbeatAt, activeAt: row.activeAt });
    return row;
  }
}
