import { isoTime } from "../../../lib/mailman/time.ts";
import { BACKLOG_ROLE } from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import type { DLQEntry } from "../../../schema/mailman.ts";
import { TASK_LIMITS } from "../../../schema/task-records.ts";
import type { taskOperations } from "../../../schema/tasks.ts";
import type { Context, Handlers } from "../../kernel/feature.ts";
import { checkRole } from "./intake.ts";
import { packetOf } from "./outcomes.ts";
import { deadLetterId, envelopeOf, type PacketRow, Packets, serialOfDeadLetter, toTask } from "./packets.ts";
import { enqueue } from "./queue.ts";
import { isParty, requireParty } from "./rights.ts";
import { hasLongTrace, traceOf } from "./rows.ts";
import { refusalFor } from "./sending.ts";

const toDeadLetter = (ctx: Context, row: PacketRow): DLQEntry => ({
  id: deadLetterId(row),
  packet: packetOf(ctx, row),
  error: row.error ?? "",
  attempts: row.attempts,
  firstSeen: isoTime(row.firstDeadAt ?? 0),
  lastSeen: isoTime(row.finishedAt ?? 0),
});

function requireDeadLetter(ctx: Context, id: string): PacketRow {
  const row = ctx.use(Packets).at(serialOfDeadLetter(id)) ?? ctx.use(Packets).find(id);
  if (row?.state !== "dead") throw new Refusal("NOT_FOUND", `Dead letter not found: ${id}`);
  requireParty(ctx, row);
  return row;
}

// The unary plus keeps SQLite on the index of dead letters, where it would walk all packets by serial.
const deadLetters = (ctx: Context, afterSerial = 0): Iterable<PacketRow> =>
  ctx.use(Packets).each("state = 'dead' and +serial > ? order by +serial", afterSerial);

export function dropDeadLetter(ctx: Context, row: PacketRow): void {
  row.state = "failed";
  row.finishedAt = ctx.now;
  ctx.use(Packets).save(row);
  ctx.emit("task.finished", toTask(row));
}

/** As many items as a page holds, by count and by length. `load` gives nothing for one that is to be left out. */
export function pageOf<Key, Item>(keys: Iterable<Key>, limit: number, load: (key: Key) => Item | undefined): Item[] {
  const page: Item[] = [];
  let length = 0;
  for (const key of keys) {
    const item = load(key);
    if (item === undefined) continue;
    length += JSON.stringify(item).length;
    if (page.push(item) === limit || length >= TASK_LIMITS.batchLength) break;
  }
  return page;
}

export const deadLetterHandlers = {
  "mailman.dead_letters"(ctx, { role, after = "", limit }) {
    return pageOf(deadLetters(ctx, serialOfDeadLetter(after)), limit, (row) =>
      (role ?? row.role) === row.role && isParty(ctx, row) ? toDeadLetter(ctx, row) : undefined,
    );
  },

  "mailman.dead_letter": (ctx, { id }) => toDeadLetter(ctx, requireDeadLetter(ctx, id)),

  "mailman.redeliver"(ctx, { id }) {
    const row = requireDeadLetter(ctx, id);
    const problem = row.role === BACKLOG_ROLE ? undefined : checkRole(ctx, envelopeOf(row));
    if (problem) throw refusalFor(problem);
    if (hasLongTrace(row)) {
      const limit = `its trace is over the limit of ${TASK_LIMITS.traceLength} characters`;
      throw new Refusal("CONFLICT", `This packet has failed so often that ${limit}. Send it as a new packet.`);
    }
    const by = ctx.agent?.name ?? row.sender;
    traceOf(ctx, row).record(envelopeOf(row), "packet.redelivered", by, { deadLetterId: deadLetterId(row) });
    row.failures = 0;
    row.losses = 0;
    row.reply = null;
    enqueue(ctx, row);
    return toTask(row);
  },

  "mailman.drop"(ctx, { id }) {
    dropDeadLetter(ctx, requireDeadLetter(ctx, id));
    return { deleted: true };
  },

  "mailman.drop_all"(ctx) {
    let purged = 0;
    for (const row of deadLetters(ctx)) {
      if (!isParty(ctx, row)) continue;
      if (purged === TASK_LIMITS.packetsAtOnce) return { purged, more: true };
      dropDeadLetter(ctx, row);
      purged++;
    }
    return { purged, more: false };
  },
} satisfies Partial<Handlers<typeof taskOperations>>;
