// The operations of senders.
import { ErrorCode } from "../../../lib/mailman/errors.ts";
import { newTaskId } from "../../../lib/mailman/ids.ts";
import { createPacket, errorReply } from "../../../lib/mailman/packet.ts";
import { usualType } from "../../../lib/mailman/rules/routing.ts";
import { BACKLOG_ROLE } from "../../../schema/backlog.ts";
import { Refusal, type ErrorCode as RefusalCode } from "../../../schema/errors.ts";
import type { MailmanPacket, PacketError } from "../../../schema/mailman.ts";
import { isOpen, type TaskDetail } from "../../../schema/task-records.ts";
import type { taskOperations } from "../../../schema/tasks.ts";
import { type Context, type Handlers, Later } from "../../kernel/feature.ts";
import { receive, replyOf } from "./intake.ts";
import { cancelWhere, endingOf, packetOf, waitForEnd } from "./outcomes.ts";
import { type PacketRow, Packets, toTask } from "./packets.ts";
import { isParty, requireOwnSender } from "./rights.ts";
import { Roles } from "./roles.ts";
import { route } from "./routing.ts";
import { addressOf, requireSocket } from "./sockets.ts";

/** Only the backlog's packets have a repository. Each is named `backlog-` and its task's number. */
const OF_NO_OTHER_REPOSITORY = `not (role = '${BACKLOG_ROLE}' and exists (
  select 1 from backlog where id = cast(substr(packet_id, length('backlog-') + 1) as integer) and repository != ?
))`;

/** Not RATE_LIMITED for a full queue: clients would wait and try again, where they should hear at once. */
const REFUSALS: Record<string, RefusalCode> = {
  [ErrorCode.UNKNOWN_TARGET]: "NOT_FOUND",
  [ErrorCode.NO_CAPABLE_ROLE]: "NOT_FOUND",
  [ErrorCode.QUEUE_FULL]: "CONFLICT",
};

export const refusalFor = ({ code, message }: PacketError, details?: Record<string, unknown>): Refusal =>
  new Refusal(REFUSALS[code] ?? "VALIDATION_ERROR", message, details);

/** Refuses after the commit, because a refusal from the handler would undo the packet's trace. */
function refuseRejected(row: PacketRow): Later<never> {
  const reply = replyOf(row) as MailmanPacket;
  return new Later(() => Promise.reject(refusalFor(reply.error as PacketError, { reply })));
}

export function requirePacket(ctx: Context, id: string): PacketRow {
  const row = ctx.use(Packets).find(id);
  if (row) return row;
  throw new Refusal("NOT_FOUND", `Packet not found: ${id}`);
}

function answerHere(ctx: Context, row: PacketRow, replyTo: string): void {
  if (row.replyTo === replyTo) return;
  row.replyTo = replyTo;
  ctx.use(Packets).save(row);
}

function detailOf(ctx: Context, row: PacketRow): TaskDetail {
  const packets = ctx.use(Packets);
  const children = packets.heads("parent_id = ? and state != 'noted' order by serial limit 10000", row.packetId);
  const seen = { ...toTask(row), children: [...new Set(children.map(({ packetId }) => packetId))] };
  if (!isParty(ctx, row)) return { ...seen, packet: null, reply: null, result: null };
  const result = row.resultSerial === null ? undefined : packets.at(row.resultSerial);
  return { ...seen, packet: packetOf(ctx, row), reply: replyOf(row), result: result ? replyOf(result) : null };
}

function stillPending(ctx: Context, row: PacketRow): MailmanPacket {
  const message = `No reply yet: the packet is ${row.state}. Send it again to go on waiting`;
  return errorReply(packetOf(ctx, row), { code: ErrorCode.REPLY_PENDING, message });
}

/** The packet that a waiting `mailman.send` has stored. */
class SentPacket {
  id: string | undefined;
}

export const sendingHandlers = {
  "mailman.send"(ctx, { capability, need, strategy, traceparent, wait_ms: _, ...packet }) {
    const { id } = ctx.call.get(SentPacket);
    const row = id ? requirePacket(ctx, id) : receive(ctx, packet, { capability, need, strategy, traceparent });
    ctx.call.get(SentPacket).id = row.packetId;
    return replyOf(row) ?? (ctx.canWait ? waitForEnd(row) : stillPending(ctx, row));
  },

  "mailman.dispatch"(ctx, { capability, need, strategy, traceparent, ...packet }) {
    const row = receive(ctx, packet, { capability, need, strategy, traceparent, dispatch: true });
    return row.state === "rejected" ? refuseRejected(row) : { accepted: true };
  },

  "mailman.assign"(ctx, input) {
    const target = input.role ?? route(ctx, input, input.type);
    if (target === undefined) throw new Refusal("VALIDATION_ERROR", 'Give one of "role", "capability" and "need".');
    if (typeof target !== "string") throw refusalFor(target);
    const { registration } = ctx.use(Roles).require(target);
    const parent = input.parent_packet_id === undefined ? undefined : requirePacket(ctx, input.parent_packet_id);
    const packet = createPacket({
      taskId: input.task_id ?? parent?.taskId ?? newTaskId(),
      parentPacketId: parent?.packetId,
      type: input.type ?? usualType(registration),
      sender: input.sender ?? ctx.agent?.name ?? "client",
      target,
      payload: input.payload,
      meta: input.timeout_ms === undefined ? undefined : { timeoutMs: input.timeout_ms },
    });
    const row = receive(ctx, packet, { traceparent: input.traceparent });
    return row.state === "rejected" ? refuseRejected(row) : toTask(row);
  },

  "mailman.submit"(ctx, { packet, ...sending }) {
    const replyTo = sending.dispatch ? undefined : addressOf(ctx.caller.identity, requireSocket(ctx, "mailman.submit"));
    requireOwnSender(ctx, (packet as MailmanPacket | undefined)?.sender);
    const row = receive(ctx, packet, { ...sending, replyTo });
    const reply = replyOf(row);
    if (!reply && replyTo) answerHere(ctx, row, replyTo);
    return reply && endingOf(row, reply);
  },

  "mailman.follow"(ctx, { ids }) {
    const replyTo = addressOf(ctx.caller.identity, requireSocket(ctx, "mailman.follow"));
    const ended = ids.filter((id) => {
      const row = ctx.use(Packets).find(id);
      if (!row || !isParty(ctx, row) || !(isOpen(row.state) || row.awaitsResult)) return true;
      answerHere(ctx, row, replyTo);
      return !isOpen(row.state);
    });
    return { ended };
  },

  "mailman.get"(ctx, { id }) {
    const row = requirePacket(ctx, id);
    return isOpen(row.state) && ctx.canWait ? waitForEnd(row) : detailOf(ctx, row);
  },

  "mailman.list"(ctx, { role, state, task_id, repository, after, limit }) {
    const before = after === undefined ? undefined : requirePacket(ctx, after).serial;
    const filters = Object.entries({
      "role = ?": role,
      "state = ?": state,
      "task_id = ?": task_id,
      "serial < ?": before,
      [OF_NO_OTHER_REPOSITORY]: repository,
    });
    const given = filters.filter(([, value]) => value !== undefined);
    const clause = ["state != 'noted'", ...given.map(([test]) => test)].join(" and ");
    const values = given.map(([, value]) => value);
    return ctx
      .use(Packets)
      .heads(`${clause} order by serial desc limit ?`, ...values, limit)
      .map(toTask);
  },

  "mailman.cancel"(ctx, { id, reason }) {
    const packets = ctx.use(Packets);
    const column = packets.find(id) ? "packet_id" : "task_id";
    if (packets.heads(`${column} = ? limit 1`, id).length === 0) {
      throw new Refusal("NOT_FOUND", `No packet or task has the id ${id}.`);
    }
    return cancelWhere(ctx, column, id, reason);
  },
} satisfies Partial<Handlers<typeof taskOperations>>;
