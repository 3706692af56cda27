import * as z from "zod";
import { isTaskId, PRIORITIES } from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import type { MailmanTraceEntry, Payload } from "../../../schema/mailman.ts";
import { isOpen, type Lease, type TaskDetail } from "../../../schema/task-records.ts";
import { MINUTE_MS } from "../../../schema/time.ts";
import { pause } from "../../client/pause.ts";
import { MAX_WAIT_MS, needed, type Tool, type Turn, tool } from "../tool.ts";
import { backlogActions } from "./backlog.ts";

/** A model works for minutes between two calls. */
const LEASE_MS = 15 * MINUTE_MS;

const Input = z.object({
  action: z.enum([
    "offer",
    "withdraw",
    "roles",
    "send",
    "result",
    "take",
    "extend",
    "finish",
    "fail",
    "cancel",
    "trace",
    "add",
    "list",
    "retry",
  ]),
  role: z.string().optional().describe("offer, withdraw, send, take"),
  capabilities: z.array(z.string()).optional(),
  accepts: z.array(z.string()).optional().describe("offer: packet types"),
  capability: z.string().optional().describe("send: in place of role"),
  need: z.string().optional().describe("send: likewise, in plain words"),
  text: z
    .string()
    .optional()
    .describe("offer: what you do; send, add: the task; finish: the result; fail, cancel: why"),
  payload: z.looseObject({}).optional().describe("send, finish: data, beside or in place of text"),
  after: z.array(z.string()).optional().describe("add: ids that it waits for"),
  paths: z.array(z.string()).optional().describe("add: globs that it changes"),
  to: z.string().optional().describe("add: only this agent"),
  priority: z.enum(PRIORITIES).optional(),
  id: z.string().optional().describe("The task; send: its parent"),
  lease: z.string().optional().describe("From take"),
  wait_ms: z.number().min(0).optional().describe(`At most ${MAX_WAIT_MS}`),
});
type Input = z.output<typeof Input>;

const payloadOf = ({ text, payload }: Input): Payload => ({ ...payload, ...(text !== undefined && { text }) });

/** Asks until `isDone`. A bridge waits for its socket's news between two questions, so that the workspace can sleep. */
async function waitFor<Answer>(
  { connection: { client } }: Turn,
  { wait_ms = 0 }: Input,
  ask: (waitMs: number) => Promise<Answer>,
  isDone: (answer: Answer) => boolean,
): Promise<Answer> {
  const waitMs = Math.ceil(Math.min(wait_ms, MAX_WAIT_MS));
  if (!client) return ask(waitMs);
  for (const until = Date.now() + waitMs; ; ) {
    const news = new AbortController();
    const stops = [
      client.on("*", ({ type }) => /^(?:task|backlog)\./.test(type) && news.abort()),
      client.onStatus(() => news.abort()),
    ];
    try {
      const answer = await ask(0);
      if (isDone(answer) || Date.now() >= until) return answer;
      await pause(until - Date.now(), news.signal).catch(() => {});
    } finally {
      for (const stop of stops) stop();
    }
  }
}

const briefLease = ({
  packet: { packetId, taskId, target, timestamp: _, meta, ...packet },
  ...lease
}: Lease): object => ({
  id: packetId,
  task_id: taskId,
  role: target,
  ...packet,
  ...lease,
});

const briefTask = ({ packet_id, task_id, role, state, worker, reply }: TaskDetail): object => ({
  id: packet_id,
  task_id,
  role,
  state,
  worker: worker ?? undefined,
  ...(reply && (reply.error ? { error: reply.error } : { result: reply.payload })),
});

const briefEntry = ({ timestamp, packetId, event, actor, details }: MailmanTraceEntry): string =>
  [timestamp, packetId, event, actor, details && JSON.stringify(details)].filter(Boolean).join(" ");

async function result(turn: Turn, input: Input, id: string): Promise<object> {
  // Not `turn.call`: the idempotency key of a send is for that one call.
  const ask = (wait_ms: number): Promise<TaskDetail> =>
    turn.connection.call("mailman.get", { id, wait_ms, as: turn.agent });
  return briefTask(await waitFor(turn, input, ask, ({ state }) => !isOpen(state)));
}

const ACTIONS: Record<Input["action"], (turn: Turn, input: Input) => Promise<unknown>> = {
  async offer({ call }, { role, capabilities, accepts, text }) {
    if (role === undefined) throw new Refusal("VALIDATION_ERROR", '"role" is required.');
    const offer = { name: role, capabilities, accepts, description: text, lease_ms: LEASE_MS };
    return (await call("mailman.offer", offer)).role;
  },
  withdraw: ({ call }, { role }) => call("mailman.withdraw", { role: needed(role) }),
  roles: ({ call }) => call("mailman.roles", {}),
  async send(turn, input) {
    const { role, capability, need, id: parent_packet_id } = input;
    const task = {
      role,
      capability,
      need,
      parent_packet_id,
      payload: payloadOf({ text: input.payload ? undefined : need, ...input }),
    };
    return result(
      turn,
      input,
      (await turn.call("mailman.assign", { ...task, traceparent: turn.traceparent })).packet_id,
    );
  },
  result: (turn, input) => result(turn, input, needed(input.id)),
  async take(turn, input) {
    const ask = async (wait_ms: number): Promise<object | null> => {
      const [lease] = await turn.call("mailman.take", { role: input.role, wait_ms });
      return lease ? briefLease(lease) : null;
    };
    if (input.role !== undefined) return waitFor(turn, input, ask, Boolean);
    // Without a role, the agent's own roles come first, and then the backlog.
    const roles = await turn.call("mailman.roles", {});
    const own = roles.filter(({ workers }) => workers.includes(turn.agent));
    if (own.length === 0) return waitFor(turn, input, (waitMs) => backlogActions.take(turn, waitMs, false), Boolean);
    const hasPackets = own.some(({ queued }) => queued > 0);
    const either = async (waitMs: number): Promise<object | null> =>
      (hasPackets ? null : await backlogActions.take(turn, 0, true)) ?? ask(waitMs);
    return waitFor(turn, input, either, Boolean);
  },
  add: backlogActions.add,
  list: backlogActions.list,
  retry: backlogActions.retry,
  extend: ({ call }, { id, lease }) => call("mailman.extend", { id: needed(id), lease: needed(lease) }),
  async finish({ call }, input) {
    const held = { id: needed(input.id), lease: needed(input.lease) };
    return { state: (await call("mailman.reply", { ...held, payload: payloadOf(input) })).state };
  },
  async fail({ call }, { id, lease, text = "Failed" }) {
    return { state: (await call("mailman.fail", { id: needed(id), lease: needed(lease), message: text })).state };
  },
  cancel: ({ call }, { id, text }) => call("mailman.cancel", { id: needed(id), reason: text }),
  async trace({ call }, { id }) {
    const ofPacket = await call("mailman.trace", { id: needed(id) });
    return (ofPacket.length > 0 ? ofPacket : await call("mailman.task_trace", { id: needed(id) })).map(briefEntry);
  },
};

/** A backlog task's id tells it from a packet's. */
function actionFor({ action, id = "" }: Input): (turn: Turn, input: Input) => Promise<unknown> {
  const isBacklogs = isTaskId(id) || /^backlog-\d+$/.test(id);
  const own =
    action === "result" ||
    action === "extend" ||
    action === "finish" ||
    action === "fail" ||
    action === "cancel" ||
    action === "trace";
  if (!isBacklogs || !own) return ACTIONS[action];
  // A sender may give a packet any id, also one that looks like a task's.
  return async (turn, input) => {
    const isPacket =
      isTaskId(id) &&
      (await turn.connection.call("mailman.get", { id, as: turn.agent || undefined }).then(Boolean, () => false));
    const task = id.replace("backlog-", "t");
    if (isPacket) return ACTIONS[action](turn, input);
    return action === "trace"
      ? ACTIONS.trace(turn, { ...input, id: task.replace(/^\D?/, "backlog-") })
      : backlogActions[action](turn, { ...input, id: task });
  };
}

export const taskTools: Tool[] = [
  tool({
    name: "comm_task",
    description:
      "The backlog: take a task, do it, then finish or fail it; repeat until take gives null. Also add, list, retry. " +
      "Roles: send, then result; or offer one and take. Without hooks, extend a task within 15 minutes.",
    input: Input,
    isRetriedByKey: true,
    showsPeerText: true,
    isOpenToAll: ({ action }) => action === "roles" || action === "trace",
    run: (turn, input) => actionFor(input)(turn, input),
  }),
];
