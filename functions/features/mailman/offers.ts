// Workers coming and going.
import type * as z from "zod";
import { DEFAULT_RETRY_POLICY } from "../../../lib/mailman/rules/retry.ts";
import type { OfflineReason } from "../../../schema/agents.ts";
import { BACKLOG_ROLE } from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import { Role } from "../../../schema/mailman.ts";
import { agents } from "../../../schema/tables/workspace/agents.ts";
import { TASK_LIMITS } from "../../../schema/task-records.ts";
import type { workerOperations } from "../../../schema/task-workers.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context, Deadline, Handlers } from "../../kernel/feature.ts";
import type { Peer } from "../../kernel/peers.ts";
import { cancelWhere, loseWorker } from "./outcomes.ts";
import { Loads, type PacketRow, Packets } from "./packets.ts";
import { handOut, holdUntil } from "./queue.ts";
import { owns } from "./rights.ts";
import { type RoleRow, Roles, socketKey, socketOf, toRoleStatus, type WorkerRow, waitingFor } from "./roles.ts";
import { notify, requireSocket } from "./sockets.ts";

type Offer = z.output<(typeof workerOperations)["mailman.offer"]["input"]>;

/** How long a worker keeps its leases after its socket has ended, unless it closed that on purpose. */
const RETURN_WITHIN_MS = 5000;

export const workerName = (ctx: Context, given: string | undefined): string => given ?? ctx.agent?.name ?? "worker";

/** An agent is one worker, whether it is named by id, by name or by its connection. */
export function pullKey(ctx: Context, given: string | undefined): string {
  const isAgent = ctx.agent !== undefined && [undefined, ctx.agent.id, ctx.agent.name].includes(given);
  return `pull/${ctx.caller.identity ?? ""}/${isAgent ? ctx.agent?.id : workerName(ctx, given)}`;
}

const heldBy = (ctx: Context, key: string): Iterable<PacketRow> =>
  ctx.use(Packets).each("due_at > 0 and state = 'running' and worker_key = ?", key);

function loseAll(ctx: Context, rows: readonly PacketRow[], what: string): void {
  // In order of arrival, since each may go straight to a free worker.
  for (const row of rows.toSorted((a, b) => a.serial - b.serial)) loseWorker(ctx, row, what);
}

export const releaseLeases = (ctx: Context, key: string, what: string): void =>
  loseAll(ctx, [...heldBy(ctx, key)], what);

/** The offers of an agent that takes its packets itself. */
export const pullersOf = (ctx: Context, agentId: string): WorkerRow[] =>
  ctx
    .use(Roles)
    .allWorkers()
    .filter((worker) => worker.agentId === agentId && worker.peerId === null);

const heldThroughSocket = (ctx: Context, worker: WorkerRow): PacketRow[] =>
  ctx.use(Loads).heldBy(worker) > 0 ? [...heldBy(ctx, worker.key)].filter(({ socketless }) => !socketless) : [];

/** An agent that has gone keeps its roles, and so finds its queue when it is back. */
export function loseAgent(ctx: Context, agentId: string, reason: OfflineReason): void {
  for (const worker of pullersOf(ctx, agentId)) {
    if (reason === "left") releaseLeases(ctx, worker.key, "went offline");
    else if (reason !== "dropped") loseAll(ctx, heldThroughSocket(ctx, worker), "went offline");
  }
}

/** The workers whose agents have lost their sockets while they held leases, and when each must be back. */
function* droppedAgents(ctx: Context): Generator<{ worker: WorkerRow; dueAt: number }> {
  for (const worker of ctx.use(Roles).allWorkers()) {
    const isBusyPuller = worker.peerId === null && ctx.use(Loads).heldBy(worker) > 0;
    const agent = isBusyPuller && worker.agentId !== null ? ctx.use(Agents).find(worker.agentId) : undefined;
    if (agent?.presence !== "gone" || heldThroughSocket(ctx, worker).length === 0) continue;
    yield { worker, dueAt: agent.heartbeatAt + RETURN_WITHIN_MS };
  }
}

export const agentsReturn: Deadline = {
  tables: [agents],
  next(ctx) {
    const times = Array.from(droppedAgents(ctx), ({ dueAt }) => dueAt);
    return times.length > 0 ? Math.min(...times) : undefined;
  },
  run(ctx) {
    for (const { worker, dueAt } of [...droppedAgents(ctx)]) {
      if (dueAt <= ctx.now) loseAll(ctx, heldThroughSocket(ctx, worker), "went offline");
    }
  },
};

function announce(ctx: Context, role: RoleRow): void {
  ctx.use(Roles).put({ ...role, servedAt: ctx.now });
  ctx.emit("role.changed", toRoleStatus(ctx, role));
}

export function dismiss(ctx: Context, worker: WorkerRow): void {
  ctx.use(Roles).removeWorker(worker);
  announce(ctx, ctx.use(Roles).require(worker.role));
}

export function removeRole(ctx: Context, name: string): void {
  ctx.use(Roles).remove(name);
  ctx.emit("role.removed", { name });
}

function overLimit(what: string, limit: number): Refusal {
  return new Refusal("VALIDATION_ERROR", `The limit of ${limit.toLocaleString("en-US")} ${what} is reached.`);
}

function roleFor(ctx: Context, offer: Offer): RoleRow {
  const roles = ctx.use(Roles);
  const known = roles.find(offer.name);
  if (offer.name === BACKLOG_ROLE)
    throw new Refusal("FORBIDDEN", `The role "${BACKLOG_ROLE}" is the backlog's. Use tasks.take.`);
  if (known && !owns(ctx.caller, known.owner)) {
    if (known.shared) return known;
    const advice = 'Its owner can offer it with "shared": true, or you can choose another name.';
    throw new Refusal("FORBIDDEN", `Role "${offer.name}" belongs to another identity. ${advice}`);
  }
  if (!known && roles.all().length >= TASK_LIMITS.roles) throw overLimit("roles", TASK_LIMITS.roles);
  // A worker that only joins must not wipe out what the others have said of the role.
  const kept = offer.accepts === undefined ? known : undefined;
  const given = Object.entries(offer).filter(([, value]) => value !== undefined);
  const registration = Role.parse({ accepts: ["task.assign"], ...kept?.registration, ...Object.fromEntries(given) });
  if (JSON.stringify(registration).length > TASK_LIMITS.roleLength) {
    throw overLimit("characters in a role's description", TASK_LIMITS.roleLength);
  }
  return {
    name: offer.name,
    owner: known ? known.owner : ctx.caller.identity,
    shared: offer.shared ?? known?.shared ?? false,
    maxQueued: offer.max_queued ?? kept?.maxQueued ?? TASK_LIMITS.queue,
    createdAt: known?.createdAt ?? ctx.now,
    servedAt: ctx.now,
    retry: { ...DEFAULT_RETRY_POLICY, ...kept?.retry, ...offer.retry },
    registration,
  };
}

function workerFor(ctx: Context, offer: Offer): WorkerRow {
  const peer = offer.push ? requireSocket(ctx, '"push"') : undefined;
  const key = peer ? socketKey(peer) : pullKey(ctx, offer.worker);
  const roles = ctx.use(Roles);
  if (!roles.worker(offer.name, key) && roles.allWorkers().length >= TASK_LIMITS.workers) {
    throw overLimit("workers", TASK_LIMITS.workers);
  }
  return {
    role: offer.name,
    key,
    name: workerName(ctx, offer.worker),
    identity: ctx.caller.identity,
    agentId: ctx.agent?.id ?? null,
    peerId: peer?.id ?? null,
    concurrency: offer.concurrency,
    leaseMs: offer.lease_ms,
    seenAt: ctx.now,
  };
}

/** Moves to a worker's new socket the leases that it still has, and gives those that it has not. */
function adopt(ctx: Context, worker: WorkerRow, holding: string[]): string[] {
  const lost = new Set(holding);
  if (lost.size === 0) return [];
  const clause = "due_at > 0 and role = ? and lease in (select value from json_each(?))";
  for (const row of ctx.use(Packets).each(clause, worker.role, JSON.stringify(holding))) {
    if (row.workerIdentity !== worker.identity) continue;
    lost.delete(row.lease as string);
    row.workerKey = worker.key;
    holdUntil(ctx, row, Math.max(row.dueAt ?? 0, ctx.now + worker.leaseMs));
  }
  return [...lost];
}

function awaitReturn(ctx: Context, key: string): void {
  for (const row of heldBy(ctx, key)) holdUntil(ctx, row, Math.min(row.dueAt ?? 0, ctx.now + RETURN_WITHIN_MS));
}

/** A restart ends sockets without a word. */
export function forgetLostSockets(ctx: Context, workers: WorkerRow[]): void {
  for (const worker of workers.filter((each) => each.peerId !== null && !socketOf(ctx, each))) {
    dismiss(ctx, worker);
    awaitReturn(ctx, worker.key);
  }
}

export function loseSocket(ctx: Context, peer: Peer, reason: OfflineReason | undefined): void {
  const served = ctx.use(Roles).allWorkers();
  for (const worker of served) if (worker.peerId === peer.id) dismiss(ctx, worker);
  if (reason === undefined || reason === "dropped") awaitReturn(ctx, socketKey(peer));
  else releaseLeases(ctx, socketKey(peer), "lost its connection");
}

/** A frozen process keeps its socket open, and would be pushed the same packet again. It offers anew when it wakes. */
export function dismissSilent(ctx: Context, { role, workerKey }: PacketRow): void {
  const worker = ctx.use(Roles).worker(role, workerKey);
  if (!worker?.peerId) return;
  dismiss(ctx, worker);
  notify(ctx, socketOf(ctx, worker), "mailman.dismissed", { role });
}

export const offerHandlers = {
  "mailman.roles": (ctx) =>
    ctx
      .use(Roles)
      .all()
      .map((role) => toRoleStatus(ctx, role)),

  "mailman.offer"(ctx, offer) {
    const roles = ctx.use(Roles);
    const role = roleFor(ctx, offer);
    const worker = workerFor(ctx, offer);
    roles.putWorker(worker);
    if (!role.shared && roles.find(role.name)?.shared) {
      const guests = roles
        .workersOf(role.name)
        .filter(({ identity }) => ![role.owner, worker.identity].includes(identity));
      for (const guest of guests) roles.removeWorker(guest);
    }
    const lost = adopt(ctx, worker, offer.holding);
    forgetLostSockets(ctx, roles.workersOf(role.name));
    announce(ctx, role);
    handOut(ctx, role.name);
    return { role: toRoleStatus(ctx, role), lost };
  },

  "mailman.withdraw"(ctx, { role: name, worker: given, keep_role }) {
    const roles = ctx.use(Roles);
    const role = roles.require(name);
    const worker = (ctx.peer && roles.worker(name, socketKey(ctx.peer))) ?? roles.worker(name, pullKey(ctx, given));
    if (!worker) throw new Refusal("NOT_FOUND", `Worker "${workerName(ctx, given)}" does not serve "${name}".`);
    dismiss(ctx, worker);
    const isUnused = roles.workersOf(name).length + ctx.use(Loads).open(name) + ctx.use(Loads).of(name).dead === 0;
    if (isUnused && !keep_role && owns(ctx.caller, role.owner)) removeRole(ctx, name);
    return { success: true };
  },

  "mailman.remove_role"(ctx, { role: name }) {
    if (!owns(ctx.caller, ctx.use(Roles).require(name).owner)) {
      throw new Refusal("FORBIDDEN", `Role "${name}" belongs to another identity.`);
    }
    const more = ctx.use(Loads).open(name) > 0 && cancelWhere(ctx, "role", name, `the role "${name}" was removed`).more;
    if (!more) removeRole(ctx, name);
    return { deleted: !more, more };
  },

  "mailman.waiting": (ctx) => waitingFor(ctx, ctx.actor.id),
} satisfies Partial<Handlers<typeof workerOperations>>;
