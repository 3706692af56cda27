// Adding one task, or a whole plan at once.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { and, desc, eq, ne } from "drizzle-orm";
import { createPacket } from "../../../lib/mailman/packet.ts";
import { traceAccepted, traceReceived } from "../../../lib/mailman/rules/trace.ts";
import {
  BACKLOG_LIMITS,
  BACKLOG_ROLE,
  type ImportedTask,
  type NewTask,
  PRIORITIES,
  taskId,
} from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import { backlog } from "../../../schema/tables/workspace/backlog.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { readResources } from "../claims/acquire.ts";
import { Packets } from "../mailman/packets.ts";
import { newRow, traceOf } from "../mailman/rows.ts";
import { announce, numberOf, packetIdOf, type TaskRow, Tasks } from "./tasks.ts";

/** Gives a task a new packet. With `tellsSender`, the agent that has added it hears how it ends. */
export function queuePacket(ctx: Context, { id, text }: TaskRow, tellsSender: boolean): void {
  const packetId = packetIdOf(id);
  const sender = ctx.agent?.name ?? "client";
  const packet = createPacket({
    packetId,
    taskId: packetId,
    type: "task.assign",
    sender,
    target: BACKLOG_ROLE,
    payload: { text },
  });
  const row = { ...newRow(ctx, packet), state: "queued" as const, finishedAt: null };
  if (tellsSender) row.senderAgentId = ctx.agent?.id ?? null;
  traceReceived(traceOf(ctx, row), packet, ctx.now);
  traceAccepted(traceOf(ctx, row), packet, { target: BACKLOG_ROLE }, ctx.now);
  ctx.use(Packets).saveBody(row, JSON.stringify(packet));
  ctx.use(Packets).save(row);
}

export function requireRoom(ctx: Context, count: number): void {
  if (ctx.use(Tasks).open + count <= BACKLOG_LIMITS.open) return;
  throw new Refusal("VALIDATION_ERROR", `The backlog would be over its limit of ${BACKLOG_LIMITS.open} open tasks.`);
}

type Fields = Pick<TaskRow, "text" | "priority" | "paths" | "toAgent">;

/** It refuses an unknown agent or a bad path. */
export const fieldsOf = (ctx: Context, { text, priority, paths, to }: NewTask): Fields => ({
  text,
  priority: PRIORITIES.indexOf(priority),
  paths: readResources(paths).map((resource) => resource.text),
  toAgent: to === undefined ? null : ctx.use(Agents).require(to).id,
});

function insert(ctx: Context, task: Fields & Pick<TaskRow, "id" | "after" | "repository" | "importKey">): TaskRow {
  const waiting = ctx.use(Tasks).unsettled(task.after).size;
  const row: TaskRow = {
    ...task,
    ...{
      state: waiting > 0 ? "blocked" : "ready",
      waiting,
      skipped: false,
      owner: ctx.caller.identity,
      createdAt: ctx.now,
    },
    ...{ agentName: null, claimId: null, graceUntil: null, finishedAt: null, error: null, work: null, result: null },
  };
  ctx.use(Tasks).add(row);
  for (const after of task.after) ctx.store.exec("insert into dependencies (after, task) values (?, ?)", after, row.id);
  queuePacket(ctx, row, task.importKey === null);
  return row;
}

export function addTask(ctx: Context, input: NewTask & { repository?: string | undefined }): TaskRow {
  const tasks = ctx.use(Tasks);
  const after = [...new Set(input.after.map((reference) => tasks.require(reference).id))];
  const fields = fieldsOf(ctx, input);
  requireRoom(ctx, 1);
  const repository = input.repository ?? ctx.agent?.work?.repository ?? null;
  const row = insert(ctx, { ...fields, id: tasks.takeIds(1), after, repository, importKey: null });
  announce(ctx, row, "task_added");
  return row;
}

const placeOf = ({ line }: ImportedTask, index: number): string =>
  line === undefined ? `Task ${index + 1}` : `Line ${line}`;

/** The tasks' positions, each after those that it depends on. It fails at a circle. */
function inOrder(tasks: readonly ImportedTask[], positions: Map<string, number>): number[] {
  const order: number[] = [];
  const marks = new Map<number, "open" | "closed">();
  for (const root of tasks.keys()) {
    const stack = marks.has(root) ? [] : [{ at: root, next: 0 }];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      marks.set(top.at, "open");
      const task = tasks[top.at] as ImportedTask;
      const reference = task.after[top.next++];
      const at = reference === undefined ? undefined : positions.get(reference);
      if (reference === undefined) {
        marks.set(top.at, "closed");
        order.push(top.at);
        stack.pop();
      } else if (at !== undefined && marks.get(at) === "open") {
        const circle = stack.slice(stack.findIndex((each) => each.at === at)).map((each) => tasks[each.at]?.id);
        const shown = circle.length > 10 ? [...circle.slice(0, 9), "…"] : circle;
        throw new Refusal(
          "VALIDATION_ERROR",
          `${placeOf(task, top.at)}: these wait for each other in a circle: ${[...shown, reference].join(" → ")}. Nothing was imported.`,
        );
      } else if (at !== undefined && !marks.has(at)) stack.push({ at, next: 0 });
    }
  }
  return order;
}

function atPlace<Result>(task: ImportedTask, index: number, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal("VALIDATION_ERROR", `${placeOf(task, index)}: ${error.message} Nothing was imported.`);
  }
}

export function importTasks(
  ctx: Context,
  { tasks, ...input }: { tasks: ImportedTask[]; repository?: string | undefined },
): { added: string[]; known: string[]; differing: string[] } {
  const repository = input.repository ?? ctx.agent?.work?.repository ?? null;
  const refuse = (message: string): never => {
    throw new Refusal("VALIDATION_ERROR", message);
  };
  if (tasks.reduce((sum, { after }) => sum + after.length, 0) > BACKLOG_LIMITS.importedDependencies) {
    refuse(`The import is over the limit of ${BACKLOG_LIMITS.importedDependencies} dependencies.`);
  }
  const positions = new Map<string, number>();
  const repeats = new Map<string, number>();
  const entries = tasks.map((task, index) =>
    atPlace(task, index, () => {
      if (task.id !== undefined && positions.has(task.id)) refuse(`The id "${task.id}" is used twice.`);
      if (task.id !== undefined) positions.set(task.id, index);
      // Two lines with the same words and no id are two tasks.
      const identity = JSON.stringify([repository, task.id, task.text]);
      repeats.set(identity, (repeats.get(identity) ?? 0) + 1);
      const importKey = bytesToHex(sha256(new TextEncoder().encode(identity + repeats.get(identity)))).slice(0, 24);
      const isKnown = and(eq(backlog.importKey, importKey), ne(backlog.state, "cancelled"));
      const known = ctx.db.select().from(backlog).where(isKnown).orderBy(desc(backlog.id)).limit(1).get();
      return { task, importKey, known, id: known?.id, fields: task.done ? undefined : fieldsOf(ctx, task) };
    }),
  );
  const fresh = entries.filter(({ task, known }) => !task.done && !known);
  requireRoom(ctx, fresh.length);
  const firstId = fresh.length > 0 ? ctx.use(Tasks).takeIds(fresh.length) : Number.POSITIVE_INFINITY;
  for (const [index, entry] of fresh.entries()) entry.id = firstId + index;

  /** Only an id that is spelt as the backlog spells it means a task outside the import. */
  const resolve = (reference: string): number[] => {
    const inner = entries[positions.get(reference) ?? -1];
    if (inner) return inner.task.done ? [] : [inner.id as number];
    const outer = /^t\d/.test(reference) ? ctx.use(Tasks).find(numberOf(reference)) : undefined;
    return outer && outer.id < firstId ? [outer.id] : refuse(`It comes after "${reference}", and no task has that id.`);
  };
  const differing: string[] = [];
  let last: TaskRow | undefined;
  for (const index of inOrder(tasks, positions)) {
    const { task, id, known, fields, importKey } = entries[index] as (typeof entries)[number];
    const after = [...new Set(atPlace(task, index, () => task.after.flatMap(resolve)))];
    if (!fields) continue;
    if (!known) last = insert(ctx, { ...fields, id: id as number, after, repository, importKey });
    else if (
      after.some((each) => !known.after.includes(each)) ||
      `${fields.paths} ${fields.priority}` !== `${known.paths} ${known.priority}`
    ) {
      differing.push(taskId(known.id));
    }
  }
  if (last) announce(ctx, { ...last, text: `${fresh.length} tasks were imported` }, "task_added");
  return {
    added: fresh.map(({ id }) => taskId(id as number)),
    known: entries.flatMap(({ known }) => (known ? taskId(known.id) : [])),
    differing,
  };
}
