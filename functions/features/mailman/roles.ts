import { and, eq } from "drizzle-orm";
import { OFFLINE_WHEN_SILENT_MS } from "../../../schema/presence.ts";
import { roles, workers } from "../../../schema/tables/workspace/tasks.ts";
import type { RoleStatus } from "../../../schema/task-records.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { notFound } from "../../kernel/not-found.ts";
import type { Peer } from "../../kernel/peers.ts";
import { statusOf } from "../../kernel/presence.ts";
import type { Store } from "../../kernel/store.ts";
import { type Assignment, Loads } from "./packets.ts";
import { Sockets } from "./sockets.ts";

export type RoleRow = typeof roles.$inferSelect;
export type WorkerRow = typeof workers.$inferSelect;

/** The roles and those who serve them. All are kept in memory, since each packet needs its role's. */
export class Roles {
  /** How many packets each capability has routed. */
  readonly turns = new Map<string, number>();
  readonly #store: Store;
  readonly #roles = new Map<string, RoleRow>();
  readonly #workers = new Map<string, Map<string, WorkerRow>>();

  constructor(store: Store) {
    this.#store = store;
    for (const role of store.db.select().from(roles).orderBy(roles.createdAt).all()) this.#roles.set(role.name, role);
    for (const worker of store.db.select().from(workers).all()) this.#keep(worker);
  }

  /** In order of registration. */
  all(): RoleRow[] {
    return [...this.#roles.values()];
  }

  find(name: string): RoleRow | undefined {
    return this.#roles.get(name);
  }

  require(name: string): RoleRow {
    const role = this.find(name);
    if (role) return role;
    throw notFound("Role", name, [...this.#roles.keys()]);
  }

  /** A custom type is known once a role accepts it. */
  has(type: string): boolean {
    return this.all().some(({ registration }) => registration.accepts.includes(type));
  }

  put(role: RoleRow): void {
    this.#store.db.insert(roles).values(role).onConflictDoUpdate({ target: roles.name, set: role }).run();
    this.#roles.set(role.name, role);
  }

  remove(name: string): void {
    this.#store.remove(roles, eq(roles.name, name));
    this.#store.remove(workers, eq(workers.role, name));
    this.#roles.delete(name);
    this.#workers.delete(name);
  }

  allWorkers(): WorkerRow[] {
    return [...this.#workers.values()].flatMap((byKey) => [...byKey.values()]);
  }

  workersOf(role: string): WorkerRow[] {
    return [...(this.#workers.get(role)?.values() ?? [])];
  }

  worker(role: string, key: string | null): WorkerRow | undefined {
    return key === null ? undefined : this.#workers.get(role)?.get(key);
  }

  putWorker(worker: WorkerRow): void {
    const target = [workers.role, workers.key];
    this.#store.db.insert(workers).values(worker).onConflictDoUpdate({ target, set: worker }).run();
    this.#keep(worker);
  }

  removeWorker({ role, key }: WorkerRow): void {
    this.#store.remove(workers, and(eq(workers.role, role), eq(workers.key, key)));
    this.#workers.get(role)?.delete(key);
  }

  #keep(worker: WorkerRow): void {
    this.#workers.set(worker.role, (this.#workers.get(worker.role) ?? new Map()).set(worker.key, worker));
  }
}

/** The socket of a worker that takes pushes, while it lives. */
export function socketOf(ctx: Context, worker: WorkerRow | undefined): Peer | undefined {
  const peer = worker && ctx.use(Sockets).withId(ctx, worker.peerId);
  return peer && ctx.hub.peers.isAlive(peer, ctx.now) ? peer : undefined;
}

const SOCKET_KEY = "socket/";

export const socketKey = (peer: Peer): string => SOCKET_KEY + peer.id;

/** The socket that a packet was pushed to, also if its worker has withdrawn since and is finishing its work. */
export const holderOf = (ctx: Context, { workerKey }: Assignment): Peer | undefined =>
  workerKey?.startsWith(SOCKET_KEY) ? ctx.use(Sockets).withId(ctx, workerKey.slice(SOCKET_KEY.length)) : undefined;

export function isPresent(ctx: Context, worker: WorkerRow): boolean {
  if (worker.peerId !== null) return socketOf(ctx, worker) !== undefined;
  if (ctx.use(Loads).heldBy(worker) > 0) return true;
  if (worker.agentId === null) return ctx.now - worker.seenAt < OFFLINE_WHEN_SILENT_MS;
  const agent = ctx.use(Agents).find(worker.agentId);
  return agent !== undefined && statusOf(ctx, agent) !== "offline";
}

export const presentWorkers = (ctx: Context, role: string): WorkerRow[] =>
  ctx
    .use(Roles)
    .workersOf(role)
    .filter((worker) => isPresent(ctx, worker));

export const agentsServing = (ctx: Context, role: string): string[] =>
  ctx
    .use(Roles)
    .workersOf(role)
    .flatMap(({ agentId }) => agentId ?? []);

export function toRoleStatus(ctx: Context, { name, registration, shared }: RoleRow): RoleStatus {
  const present = presentWorkers(ctx, name).map((worker) => worker.name);
  const health = present.length > 0 ? registration.health : "offline";
  return { ...registration, health, shared, workers: present, ...ctx.use(Loads).of(name) };
}

/** The packets that an agent could take. */
export function waitingFor(ctx: Context, agentId: string): { count: number; roles: string[] } {
  const queued = (role: string): number => ctx.use(Loads).of(role).queued;
  const served = ctx.use(Roles).allWorkers();
  const names = served.flatMap(({ role, ...worker }) =>
    worker.agentId === agentId && worker.peerId === null && queued(role) > 0 ? role : [],
  );
  return { count: names.reduce((sum, role) => sum + queued(role), 0), roles: names };
}
