import * as z from "zod";
import { Deleted, PageSize, Purged, RepositoryName, Success, WaitMs } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { DeadLetter, Reply, Schedule, Stats, Strategy, TraceEntry } from "./mailman.ts";
import { operation, type PlainRoute } from "./operation.ts";
import { Ending, type RoleStatus, TASK_LIMITS, Task, TaskDetail, TaskState } from "./task-records.ts";
import { Fields, Id, More, workerOperations } from "./task-workers.ts";

const Routing = z.object({
  capability: Id.optional().describe("In place of a target: a role that has this capability"),
  need: z.string().min(1).max(LIMITS.queryLength).optional().describe("In place of a target: what is needed, in words"),
  strategy: Strategy.default("round-robin"),
  traceparent: z.string().optional().describe("W3C; also taken as a header, or in the packet's `meta`"),
});
export type Routing = Partial<z.output<typeof Routing>>;

const unchecked = z.unknown().optional();

/** A packet's fields beside those of `Routing`. Anything is let in, for a bad packet is owed an error reply and a trace. */
const Posted = Routing.extend({
  packetId: unchecked,
  taskId: unchecked,
  type: unchecked,
  sender: unchecked,
  target: unchecked,
  payload: unchecked,
}).loose();

/** Half of what a Date can hold, so that a time and an interval can be added. */
const LATEST_MS = 4e15;

const ById = z.object({ id: Id });
const Page = z.object({ limit: PageSize, after: Id.optional().describe("The id of the last one that you have") });
const reading = { access: "observer", effect: "read" } as const;
const writing = { access: "member", effect: "write" } as const;
const sending = { ...writing, signedBy: "sender" } as const;

export const taskOperations = {
  "mailman.send": operation({
    ...sending,
    summary: "Send a packet and wait for its reply. If none comes in time, the error reply is REPLY_PENDING.",
    routes: ["POST /api/mailman/packets"],
    input: Posted.extend({ wait_ms: WaitMs.prefault(LIMITS.waitMs) }),
    output: Reply,
  }),
  "mailman.dispatch": operation({
    ...sending,
    summary: "Send a packet without waiting. A refusal has the error reply as `reply`.",
    routes: ["POST /api/mailman/dispatch"],
    status: 202,
    input: Posted,
    output: z.object({ accepted: z.literal(true) }),
  }),
  "mailman.assign": operation({
    ...sending,
    summary: "Send a task to a role, a capability or a need. The hub makes the packet.",
    routes: ["POST /api/mailman/tasks"],
    status: 202,
    input: Routing.extend({
      role: Id.optional(),
      payload: Fields.default({}),
      type: Id.optional().describe("By default the first that the role accepts"),
      sender: Id.optional().describe("By default the calling agent"),
      task_id: Id.optional().describe("By default the parent's, or a new one"),
      parent_packet_id: Id.optional(),
      timeout_ms: z.int().min(1).optional().describe("For each attempt"),
    }),
    output: Task,
  }),
  "mailman.submit": operation({
    ...sending,
    summary: "On a socket: send a packet, and get its reply as a `mailman.ended` notification.",
    routes: ["POST /api/mailman/submissions"],
    input: Routing.extend({
      packet: unchecked,
      sender: z.string().optional().describe("The packet's; the rate limit counts by it"),
      dispatch: z.boolean().default(false).describe("No notification is wanted"),
      custom_type: z.boolean().default(false).describe("The sender has registered the packet's type"),
    }),
    output: Ending.nullable().describe("In place of the notification, if the packet has ended already"),
  }),
  "mailman.follow": operation({
    ...writing,
    summary: "On a socket: get these packets' `mailman.ended` notifications here. Names those that have ended already.",
    routes: ["POST /api/mailman/follow"],
    effect: "upkeep",
    input: z.object({ ids: z.array(Id).max(TASK_LIMITS.packetsAtOnce) }),
    output: z.object({ ended: z.array(z.string()) }),
  }),
  "mailman.list": operation({
    ...reading,
    summary: "List packets, newest first.",
    routes: ["GET /api/mailman/packets"],
    input: Page.extend({
      role: Id.optional(),
      state: TaskState.optional(),
      task_id: Id.optional(),
      repository: RepositoryName.optional().describe("Leave out the packets of other repositories' backlog tasks"),
    }),
    output: z.array(Task),
  }),
  "mailman.get": operation({
    ...reading,
    summary: "Get a packet with its reply. `wait_ms` waits for it to end.",
    routes: ["GET /api/mailman/packets/:id"],
    input: ById.extend({ wait_ms: WaitMs }),
    output: TaskDetail,
  }),
  "mailman.cancel": operation({
    ...writing,
    summary: "Cancel a packet, or all of a task's packets that have not ended.",
    routes: ["POST /api/mailman/packets/:id/cancel", "POST /api/mailman/tasks/:id/cancel"],
    input: ById.extend({ reason: z.string().max(LIMITS.descriptionLength).optional() }),
    output: z.object({ cancelled: z.int(), more: More }),
  }),
  "mailman.trace": operation({
    ...reading,
    summary: "A packet's trace, oldest first.",
    routes: ["GET /api/mailman/packets/:id/trace"],
    input: ById,
    output: z.array(TraceEntry),
  }),
  "mailman.task_trace": operation({
    ...reading,
    summary: "The traces of all of a task's packets, oldest first.",
    routes: ["GET /api/mailman/tasks/:id/trace"],
    input: ById,
    output: z.array(TraceEntry),
  }),
  "mailman.otlp": operation({
    ...reading,
    summary: "A task's trace as OTLP JSON, for a collector's POST /v1/traces.",
    routes: ["GET /api/mailman/tasks/:id/otlp"],
    input: ById,
    output: z.object({ resourceSpans: z.array(z.unknown()) }),
  }),
  "mailman.dead_letters": operation({
    ...reading,
    summary: "List the dead letters that you sent or whose role you serve, oldest first.",
    routes: ["GET /api/mailman/dlq"],
    input: Page.extend({ role: Id.optional() }),
    output: z.array(DeadLetter),
  }),
  "mailman.dead_letter": operation({
    ...reading,
    summary: "Get a dead letter, by its id or its packet's.",
    routes: ["GET /api/mailman/dlq/:id"],
    input: ById,
    output: DeadLetter,
  }),
  "mailman.redeliver": operation({
    ...writing,
    summary: "Send a dead letter again, with a full set of attempts.",
    routes: ["POST /api/mailman/dlq/:id/retry"],
    status: 202,
    input: ById,
    output: Task,
  }),
  "mailman.drop": operation({
    ...writing,
    summary: "Drop a dead letter. Its trace stays.",
    routes: ["DELETE /api/mailman/dlq/:id"],
    input: ById,
    output: Deleted,
  }),
  "mailman.drop_all": operation({
    ...writing,
    summary: "Drop all the dead letters that you may see.",
    routes: ["DELETE /api/mailman/dlq"],
    input: z.object({}),
    output: Purged.extend({ more: More }),
  }),
  "mailman.schedule": operation({
    ...writing,
    summary: "Dispatch a packet later, or a new child of it at each interval.",
    routes: ["POST /api/mailman/schedules"],
    status: 201,
    input: z.object({
      packet: Fields,
      deliver_at: z.number().min(0).max(LATEST_MS).optional().describe("Epoch ms; by default one interval from now"),
      interval_ms: z.number().min(TASK_LIMITS.leastIntervalMs).max(LATEST_MS).optional(),
      id: Id.optional().describe("Replaces your schedule that has this id"),
    }),
    output: Schedule.omit({ packet: true }),
  }),
  "mailman.schedules": operation({
    ...reading,
    summary: "List your schedules by id; an owner's list has everyone's.",
    routes: ["GET /api/mailman/schedules"],
    input: Page,
    output: z.array(Schedule),
  }),
  "mailman.unschedule": operation({
    ...writing,
    summary: "Cancel a schedule.",
    routes: ["DELETE /api/mailman/schedules/:id"],
    input: ById,
    output: Deleted,
  }),
  "mailman.publish": operation({
    ...writing,
    summary: "Give a packet to the subscribers that are connected now, and to no role.",
    routes: ["POST /api/mailman/publish"],
    input: z.object({ packet: Fields }),
    output: Success,
  }),
  "mailman.subscribe": operation({
    summary: "On a socket: get replies and published packets as `mailman.published` notifications.",
    routes: ["POST /api/mailman/subscriptions"],
    access: "observer",
    effect: "upkeep",
    input: z.object({ topics: z.array(Id).max(TASK_LIMITS.topics).describe("In place of the earlier ones") }),
    output: Success,
  }),
  "mailman.ping": operation({
    summary: "Whether a connected worker of the role answers `health.ping` with `health.pong` in time.",
    routes: ["POST /api/mailman/roles/:role/ping"],
    access: "member",
    effect: "read",
    input: z.object({ role: Id, wait_ms: WaitMs.prefault(5000) }),
    output: z.object({ alive: z.boolean() }),
  }),
  "mailman.health": operation({
    ...reading,
    summary: "The counters of packets, and the roles' names.",
    routes: ["GET /api/mailman/health"],
    input: z.object({}),
    output: z.object({
      running: z.literal(true),
      stats: Stats,
      roles: z.array(z.string()),
      dead_letters: z.int(),
      archive_failing: z.boolean().describe("The last move of traces to D1 failed; they wait in the workspace"),
    }),
  }),
  ...workerOperations,
};

export const taskRoutes: PlainRoute[] = [
  {
    route: "GET /api/mailman/metrics",
    summary: "Mailman's counters and gauges, for Prometheus.",
    access: "observer",
    output: "text/plain",
  },
];

/** Each change of a packet's state is one event. A packet that finds a free worker is never `queued`. */
export interface TaskEvents {
  /** Addressed to the agents that serve the role. */
  "task.queued": Task;
  "task.started": Task;
  "task.retrying": Task;
  /** Completed, failed, cancelled or rejected. This and the next are addressed to the agent that sent it. */
  "task.finished": Task;
  "task.dead_lettered": Task;
  "role.changed": RoleStatus;
  "role.removed": { name: string };
}
