// What a worker does with packets, and what happens when it does nothing.
import { clip } from "../../../lib/mailman/errors.ts";
import { createReply, MAILMAN } from "../../../lib/mailman/packet.ts";
import { timedOut } from "../../../lib/mailman/rules/retry.ts";
import { sizeProblem } from "../../../lib/mailman/rules/size.ts";
import { Refusal } from "../../../schema/errors.ts";
import { MAILMAN_LIMITS, type MailmanPacket } from "../../../schema/mailman.ts";
import { DEFAULT_LEASE_MS, type Lease, TASK_LIMITS } from "../../../schema/task-records.ts";
import type { workerOperations } from "../../../schema/task-workers.ts";
import { MINUTE_MS } from "../../../schema/time.ts";
import { type Context, type Handlers, Wait } from "../../kernel/feature.ts";
import { dismissSilent, pullKey, workerName } from "./offers.ts";
import { complete, failAttempt, loseWorker, packetOf, revoke } from "./outcomes.ts";
import { type PacketRow, Packets, toTask } from "./packets.ts";
import { enqueue, handOut, holdUntil, roleKey, roomOf, start, timeoutAt } from "./queue.ts";
import { serves } from "./rights.ts";
import { Roles, type WorkerRow } from "./roles.ts";
import { newRow, traceOf } from "./rows.ts";
import { requirePacket } from "./sending.ts";
import { notify, Sockets } from "./sockets.ts";

/** An empty poll writes that its worker is there only this often. */
const STORE_SEEN_EVERY_MS = 2 * MINUTE_MS;
/** The rest are left for the next alarm or call, so that none is held up for long. */
const MAX_DUE_AT_ONCE = 1000;

const notServed = (role: string): Refusal =>
  new Refusal("FORBIDDEN", `You do not serve the role "${role}". Offer it first.`);

/** The packet's row, if the caller holds its current lease. */
export function requireLease(ctx: Context, { id, lease }: { id: string; lease: string }): PacketRow {
  const row = requirePacket(ctx, id);
  const wasOwn = row.attempts > 0 && row.workerIdentity === ctx.caller.identity;
  if (wasOwn && row.lease === lease && (row.dueAt ?? 0) > ctx.now) return row;
  if (!wasOwn && !serves(ctx, ctx.caller, row.role)) throw notServed(row.role);
  const message = `This lease has ended, and the packet is ${row.state}. Leave it: nothing was recorded.`;
  throw new Refusal("CONFLICT", message, { state: row.state });
}

export function requireFits<Value extends object>(value: Value): Value {
  const problem = sizeProblem(value, MAILMAN_LIMITS);
  if (problem) throw new Refusal("PAYLOAD_TOO_LARGE", problem);
  return value;
}

/** The caller's offers for one role, or for all. */
function offersOf(ctx: Context, role: string | undefined, name: string | undefined): WorkerRow[] {
  const roles = ctx.use(Roles);
  const key = pullKey(ctx, name);
  const all = role === undefined ? roles.allWorkers() : roles.workersOf(roles.require(role).name);
  const offers = all.filter((worker) => worker.key === key);
  if (offers.length > 0) return offers;
  const what = role === undefined ? "any role" : `the role "${role}"`;
  throw new Refusal("FORBIDDEN", `Worker "${workerName(ctx, name)}" does not serve ${what}. Offer one first.`);
}

function oldestFor(ctx: Context, offers: WorkerRow[]): { row: PacketRow; worker: WorkerRow } | undefined {
  const fronts = offers.flatMap((worker) => {
    const row = roomOf(ctx, worker) > 0 ? ctx.use(Packets).oldestQueued(worker.role) : undefined;
    return row ? { row, worker } : [];
  });
  return fronts.sort((a, b) => a.row.serial - b.row.serial)[0];
}

export function meetDuePackets(ctx: Context): void {
  for (const row of ctx.use(Packets).each("due_at <= ? order by due_at limit ?", ctx.now, MAX_DUE_AT_ONCE)) {
    if (row.state === "retrying") {
      enqueue(ctx, row);
      continue;
    }
    dismissSilent(ctx, row);
    if (timeoutAt(row) > (row.dueAt ?? 0)) {
      loseWorker(ctx, row, "let its lease end");
    } else {
      const error = timedOut(row.role, row.timeoutMs ?? 0);
      revoke(ctx, row, error.message);
      failAttempt(ctx, row, { ...error, final: false });
    }
  }
}

export const leaseHandlers = {
  "mailman.take"(ctx, { role, worker: name, limit, lease_ms }) {
    const offers = offersOf(ctx, role, name);
    for (const worker of offers) {
      const isStale = worker.agentId === null && ctx.now - worker.seenAt > STORE_SEEN_EVERY_MS;
      if (isStale) ctx.use(Roles).putWorker({ ...worker, seenAt: ctx.now });
    }
    const leases: Lease[] = [];
    for (let length = 0; leases.length < limit && length < TASK_LIMITS.batchLength; ) {
      const next = oldestFor(ctx, offers);
      if (!next) break;
      const body = ctx.use(Packets).bodyOf(next.row) as string;
      leases.push(start(ctx, next.row, next.worker, body, lease_ms));
      length += body.length;
    }
    return leases.length > 0 || !ctx.canWait ? leases : new Wait(offers.map((worker) => roleKey(worker.role)));
  },

  "mailman.extend"(ctx, input) {
    const row = requireLease(ctx, input);
    const leaseMs = input.lease_ms ?? ctx.use(Roles).worker(row.role, row.workerKey)?.leaseMs ?? DEFAULT_LEASE_MS;
    const expires_at = holdUntil(ctx, row, ctx.now + leaseMs);
    handOut(ctx, row.role);
    return { expires_at };
  },

  "mailman.reply"(ctx, input) {
    const row = requireLease(ctx, input);
    const type = /^(review|route)\.request$/.test(row.type) ? row.type.replace("request", "result") : "task.result";
    const fields = input.reply as Partial<MailmanPacket> | undefined;
    const isWhole = fields?.packetId !== undefined && fields.payload !== undefined;
    const reply = isWhole ? fields : createReply(packetOf(ctx, row), type, row.role, input.payload ?? {}, fields);
    complete(ctx, row, requireFits(reply as MailmanPacket));
    return toTask(row);
  },

  "mailman.fail"(ctx, { code, message, details, final, ...held }) {
    const row = requireLease(ctx, held);
    failAttempt(ctx, row, requireFits({ code, message: clip(message), details, final }));
    return toTask(row);
  },

  "mailman.result"(ctx, { id, result }) {
    const packets = ctx.use(Packets);
    const clause = "task_id = ? and awaits_result and attempts > 0 order by packet_id = ? desc, serial limit 1";
    const [awaiting] = packets.where(clause, id, result.parentPacketId ?? "");
    if (!awaiting) return { delivered: false };
    if (awaiting.workerIdentity !== ctx.caller.identity && !serves(ctx, ctx.caller, awaiting.role)) {
      throw notServed(awaiting.role);
    }
    const row = newRow(ctx, { ...result, taskId: id });
    row.reply = JSON.stringify(requireFits(result));
    traceOf(ctx, row).record(result, "packet.completed", MAILMAN, { via: "deliverResult" });
    packets.save(row);
    packets.save(Object.assign(awaiting, { awaitsResult: 0, resultSerial: row.serial }));
    notify(ctx, ctx.use(Sockets).at(ctx, awaiting.replyTo), "mailman.resulted", { id: awaiting.packetId });
    return { delivered: true };
  },
} satisfies Partial<Handlers<typeof workerOperations>>;
