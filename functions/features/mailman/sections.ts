// Roles, tasks and schedules, and the traces that have moved on to D1.
import { eq } from "drizzle-orm";
import * as z from "zod";
import { isFields, parseInput } from "../../../schema/input.ts";
import { Role } from "../../../schema/mailman.ts";
import { traces } from "../../../schema/tables/directory/traces.ts";
import { packetBodies, packets, roles, schedules } from "../../../schema/tables/workspace/tasks.ts";
import { TASK_LIMITS, TaskState } from "../../../schema/task-records.ts";
import { readable, rowsOf, section } from "../../kernel/sections.ts";
import type { ArchivedTrace } from "./archive.ts";
import { newRow, stepsOf } from "./rows.ts";

const ObjectText = readable("the JSON text of an object", (text) => isFields(JSON.parse(text)));
const Trace = readable("a line of JSON for each step", (text) => stepsOf(text).every(Array.isArray));
const Body = z.object({ packet: ObjectText.nullable().default(null) });

const roleSection = {
  ...rowsOf("roles", roles, { identities: ["owner"], checks: { registration: Role.loose() } }),
  maxRows: TASK_LIMITS.roles,
};

const scheduleSection = rowsOf("schedules", schedules, {
  identities: ["identity"],
  checks: { packet: ObjectText },
});

const packetRows = rowsOf("tasks", packets, {
  identities: ["senderIdentity", "workerIdentity"],
  omitted: ["socketless"],
  checks: { state: z.enum([...TaskState.options, "noted"]), reply: ObjectText, trace: Trace },
});

/** A task and its packet are one record, so that an export cannot catch one without the other. */
const taskSection = section({
  ...packetRows,
  alsoFills: [packetBodies],
  toRecord: (ctx, row) => ({
    ...packetRows.toRecord(ctx, row),
    packet: ctx.db.select().from(packetBodies).where(eq(packetBodies.serial, row.serial)).get()?.packet ?? null,
  }),
  stage(stage, { packet: text, ...record }, position) {
    packetRows.stage(stage, record, position);
    const { packet } = parseInput(Body, { packet: text });
    if (packet !== null) stage.put(packetBodies, { serial: record.serial as number, packet });
  },
});

export const sections = [roleSection, scheduleSection, taskSection];

const traceRows = rowsOf("traces", traces, {
  omitted: ["workspace", "era"],
  checks: { serial: z.int(), trace: Trace },
});

/** D1 is no part of an import's transaction. So a trace goes back into its task's row, and moves on by itself. */
export const traceSection = section({
  ...traceRows,
  stage({ ctx, put }, record, position) {
    const restore = (_: unknown, archived: unknown): void => {
      const { serial, finishedAt, trace, ...ids } = archived as ArchivedTrace;
      put(packets, { ...newRow(ctx, ids), serial, createdAt: finishedAt, finishedAt, trace }, packets.trace);
    };
    traceRows.stage({ ctx, put: restore }, record, position);
  },
});
