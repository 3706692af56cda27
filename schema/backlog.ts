// The backlog: tasks that any agent may take, in the order that their dependencies and paths allow.
import * as z from "zod";
import { AgentRef, label, Offset, RepositoryName, Time, text, WaitMs } from "./fields.ts";
import { operation } from "./operation.ts";
import { TASK_LIMITS } from "./task-records.ts";
import { MINUTE_MS } from "./time.ts";

export const BACKLOG_LIMITS = {
  /** Tasks that have not ended. */
  open: 250_000,
  textLength: 20_000,
  /** A result, as JSON. */
  resultLength: 20_000,
  /** The tasks that one may wait for. */
  after: 1000,
  paths: 100,
  /** Tasks in one import, and their dependencies in all. */
  imported: 5000,
  importedDependencies: 50_000,
  /** Files and commits that are recorded of one task. */
  files: 200,
  commits: 50,
  page: 5000,
} as const;

/** The Mailman role of its packets. No worker can offer it. */
export const BACKLOG_ROLE = "signalbox.backlog";
/** A model works for minutes between two calls. */
export const BACKLOG_LEASE_MS = 15 * MINUTE_MS;

export const PRIORITIES = ["high", "normal", "low"] as const;
export const BacklogState = z.enum(["blocked", "ready", "running", "done", "failed", "cancelled"]);
export type BacklogState = z.output<typeof BacklogState>;

export const taskId = (number: number): string => `t${number}`;
export const isTaskId = (id: string): boolean => /^(?:t|#)?\d{1,15}$/i.test(id);

/** Any text is taken, so that a mistyped id is refused as unknown. */
const TaskRef = z
  .union([z.string().trim().min(1).max(200), z.int()])
  .transform(String)
  .describe('Such as "t12"');

export const TaskWork = z.object({
  agent: z.string(),
  folder: z.string().optional(),
  branch: z.string().optional(),
  tree: z.string().optional(),
  commits: z.array(z.string()),
  files: z.array(z.string()),
  uncommitted: z.array(z.string()).describe("Those of `files` that hold uncommitted changes"),
});
export type TaskWork = z.output<typeof TaskWork>;

export const BacklogTask = z
  .object({
    id: z.string(),
    text: z.string(),
    state: BacklogState,
    agent: z.string().nullable().describe("Who runs it, or ended it"),
    after: z.array(z.string()),
    blocked_by: z.array(z.string()).describe("Those of `after` that it still waits for"),
    to: z.string().nullable(),
    priority: z.enum(PRIORITIES),
    paths: z.array(z.string()),
    repository: z.string().nullable(),
    skipped: z.boolean().describe("It did not succeed, and what depends on it may go on"),
    error: z.string().nullable(),
    created_at: Time,
  })
  .meta({ id: "BacklogTask" });
export type BacklogTask = z.output<typeof BacklogTask>;

export const BacklogDetail = BacklogTask.extend({
  result: z.unknown(),
  work: TaskWork.nullable().describe("What its last agent changed, as that agent's hooks saw it"),
  packet_id: z.string().describe("For `mailman.trace`"),
});
export type BacklogDetail = z.output<typeof BacklogDetail>;

export const TakenTask = z
  .object({
    id: z.string(),
    text: z.string(),
    lease: z.string().describe("Needed to finish or fail it"),
    after: z.array(
      z.object({
        id: z.string(),
        result: z.unknown(),
        skipped: z.literal(true).optional(),
        branch: z.string().optional().describe("Set if its work is in another tree"),
        folder: z.string().optional(),
        uncommitted: z.array(z.string()).optional(),
      }),
    ),
    paths: z.array(z.string()).optional().describe("Now claimed for you"),
    earlier: TaskWork.omit({ tree: true })
      .extend({ error: z.string().optional() })
      .optional()
      .describe("An attempt that did not finish"),
  })
  .meta({ id: "TakenTask" });
export type TakenTask = z.output<typeof TakenTask>;

export const NewTask = z.object({
  text: text(BACKLOG_LIMITS.textLength).refine((value) => value.trim() !== "", "must not be blank"),
  after: z.array(TaskRef).max(BACKLOG_LIMITS.after).default([]).describe("It waits until these are done"),
  paths: z
    .array(z.string())
    .max(BACKLOG_LIMITS.paths)
    .default([])
    .describe("Files or globs. It waits while another holds them"),
  to: AgentRef.optional().describe("Only this agent may take it"),
  priority: z.enum(PRIORITIES).default("normal"),
});
export type NewTask = z.output<typeof NewTask>;

export const ImportedTask = NewTask.extend({
  id: label().optional().describe("What `after` calls it within this import"),
  done: z.boolean().default(false).describe("It is not added, and nothing waits for it"),
  line: z.int().min(1).optional().describe("Named in errors"),
});
export type ImportedTask = z.output<typeof ImportedTask>;

const InRepository = RepositoryName.optional();
const Result = z
  .unknown()
  .refine(
    (value) => (JSON.stringify(value)?.length ?? 0) <= BACKLOG_LIMITS.resultLength,
    `is over the limit of ${BACKLOG_LIMITS.resultLength} characters of JSON`,
  );
const LeaseMs = z.int().min(TASK_LIMITS.leastLeaseMs).max(TASK_LIMITS.leaseMs).default(BACKLOG_LEASE_MS);
const OneTask = z.object({ id: TaskRef });
const Held = OneTask.extend({ agent: AgentRef.optional(), lease: z.string().min(1).max(200) });
const Counts = z.object({ ready: z.int(), blocked: z.int(), running: z.int() });

export const backlogOperations = {
  "tasks.add": operation({
    summary: "Add a task to the backlog. It needs no worker or role to exist.",
    routes: ["POST /api/tasks"],
    access: "member",
    effect: "write",
    status: 201,
    input: NewTask.extend({
      repository: InRepository.describe("It goes to this repository's agents; by default the caller's"),
    }),
    output: BacklogTask,
  }),
  "tasks.import": operation({
    summary: "Add many tasks, all or none. One with the id and text of a task imported before is not added again.",
    routes: ["POST /api/tasks/import"],
    access: "member",
    effect: "write",
    input: z.object({ tasks: z.array(ImportedTask).max(BACKLOG_LIMITS.imported), repository: InRepository }),
    output: z.object({
      added: z.array(z.string()),
      known: z.array(z.string()),
      differing: z
        .array(z.string())
        .describe("Those of `known` that were given with other dependencies or fields. They are unchanged"),
    }),
  }),
  "tasks.list": operation({
    summary: "List the backlog's tasks, oldest first.",
    routes: ["GET /api/tasks"],
    access: "observer",
    effect: "read",
    input: z.object({
      repository: InRepository.describe("Leave out other repositories' tasks"),
      state: BacklogState.optional(),
      open: z.boolean().default(false).describe("Leave out those that are done, cancelled or skipped"),
      q: label().optional().describe("Part of the text"),
      limit: z.int().min(1).max(BACKLOG_LIMITS.page).default(1000),
      offset: Offset,
    }),
    output: z.array(BacklogTask),
  }),
  "tasks.get": operation({
    summary: "Get a task, with its result and the branch, commits and files of its work.",
    routes: ["GET /api/tasks/:id"],
    access: "observer",
    effect: "read",
    input: OneTask,
    output: BacklogDetail,
  }),
  "tasks.take": operation({
    summary:
      "Lease the most urgent, then oldest, task that is ready and whose paths are free, and claim those. Null if there is none.",
    routes: ["POST /api/tasks/take"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    consumes: true,
    input: z.object({
      agent: AgentRef.optional(),
      repository: InRepository.describe("By default the one that its hooks have named"),
      lease_ms: LeaseMs,
      wait_ms: WaitMs,
    }),
    output: TakenTask.nullable(),
  }),
  "tasks.renew": operation({
    summary: "Start the leases of all your running tasks afresh, and their claims. An agent's hooks do this.",
    routes: ["POST /api/tasks/renew"],
    access: "member",
    effect: "upkeep",
    actor: ["agent"],
    input: z.object({ agent: AgentRef.optional(), lease_ms: LeaseMs }),
    output: z.object({ ids: z.array(z.string()) }),
  }),
  "tasks.waiting": operation({
    summary: "Tell which tasks wait for you in particular, and how many there are in your repository.",
    routes: ["POST /api/tasks/waiting"],
    access: "member",
    effect: "read",
    actor: ["agent"],
    input: z.object({ agent: AgentRef.optional(), counts: z.boolean().default(false) }),
    output: z.object({ ids: z.array(z.string()), counts: Counts.optional().describe("Each stops at 1,000") }),
  }),
  "tasks.finish": operation({
    summary: "End a task that you have taken. Its claims end, and what waits for it goes on.",
    routes: ["POST /api/tasks/:id/finish"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    input: Held.extend({ result: Result.optional().describe("Given to the tasks that come after it") }),
    output: BacklogDetail,
  }),
  "tasks.fail": operation({
    summary: "Give up on a task that you have taken. It is tried three times in all.",
    routes: ["POST /api/tasks/:id/fail"],
    access: "member",
    effect: "write",
    actor: ["agent"],
    input: Held.extend({ error: text(BACKLOG_LIMITS.resultLength).default("Failed") }),
    output: BacklogDetail,
  }),
  "tasks.assign": operation({
    summary: "Give a task that has not started to one agent, or with null to any.",
    routes: ["POST /api/tasks/:id/assign"],
    access: "member",
    effect: "write",
    input: OneTask.extend({ to: AgentRef.nullable() }),
    output: BacklogTask,
  }),
  "tasks.cancel": operation({
    summary: "Cancel a task. What depends on it stays blocked.",
    routes: ["POST /api/tasks/:id/cancel"],
    access: "member",
    effect: "write",
    input: OneTask.extend({ reason: label(1000).optional() }),
    output: BacklogTask,
  }),
  "tasks.retry": operation({
    summary: "Put a task that failed or was cancelled back in the backlog.",
    routes: ["POST /api/tasks/:id/retry"],
    access: "member",
    effect: "write",
    input: OneTask,
    output: BacklogTask,
  }),
  "tasks.skip": operation({
    summary: "Let what depends on a task that failed or was cancelled go on without it.",
    routes: ["POST /api/tasks/:id/skip"],
    access: "member",
    effect: "write",
    input: OneTask,
    output: BacklogTask,
  }),
};

export const BacklogChange = z.object({ id: z.string(), state: BacklogState, repository: z.string().nullable() });

export interface BacklogEvents {
  /** One event also stands for the tasks that were imported with this one, or that it has unblocked. */
  "backlog.changed": z.output<typeof BacklogChange>;
  /** To the one agent that should take it. */
  "backlog.offered": { id: string; agent: string };
}
