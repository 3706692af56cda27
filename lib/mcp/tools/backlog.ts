// The backlog's part of `comm_task`. Its answers leave out what a model cannot use.
import type { BacklogDetail, BacklogTask, PRIORITIES } from "../../../schema/backlog.ts";
import { Refusal } from "../../../schema/errors.ts";
import { needed, type Turn } from "../tool.ts";

const MAX_LISTED = 100;
const MAX_LISTED_TEXT = 200;

interface Input {
  id?: string | undefined;
  lease?: string | undefined;
  text?: string | undefined;
  payload?: Record<string, unknown> | undefined;
  after?: string[] | undefined;
  paths?: string[] | undefined;
  to?: string | undefined;
  priority?: (typeof PRIORITIES)[number] | undefined;
}

const repositoryOf = async ({ connection }: Turn): Promise<string | undefined> =>
  (await connection.tree?.scope())?.repository;

const briefly = ({ id, state, agent, to, blocked_by }: BacklogTask): object => ({
  id,
  state,
  ...(agent && { agent }),
  ...(to && { to }),
  ...(blocked_by.length > 0 && { blocked_by }),
});

function describeEnd({ state, work }: BacklogDetail): object {
  const open = work?.uncommitted ?? [];
  const warning = "These files are still uncommitted, so a later task in another tree will not have them. Commit them.";
  return {
    state,
    ...(work?.commits.length && { commits: work.commits.length }),
    ...(open.length > 0 && { uncommitted: open, warning }),
  };
}

export const backlogActions = {
  async add(turn: Turn, { text, after, paths, to, priority }: Input): Promise<object> {
    let resources = paths;
    try {
      resources = paths && (turn.connection.tree?.toResources(paths) ?? paths);
    } catch (error) {
      throw new Refusal("VALIDATION_ERROR", (error as Error).message);
    }
    return briefly(
      await turn.call("tasks.add", {
        text: needed(text),
        after,
        paths: resources,
        to,
        priority,
        repository: await repositoryOf(turn),
      }),
    );
  },

  async list(turn: Turn): Promise<object> {
    const tasks = await turn.call("tasks.list", {
      repository: await repositoryOf(turn),
      open: true,
      limit: MAX_LISTED,
    });
    return tasks.map((task) => ({ ...briefly(task), text: task.text.slice(0, MAX_LISTED_TEXT).toWellFormed() }));
  },

  /** With `isSecond`, the tool call's idempotency key is kept for another operation. */
  async take(turn: Turn, wait_ms: number, isSecond: boolean): Promise<object | null> {
    const input = { repository: await repositoryOf(turn), wait_ms };
    const task = await (isSecond
      ? turn.connection.call("tasks.take", { ...input, as: turn.agent })
      : turn.call("tasks.take", input));
    if (!task) return null;
    const { after, ...rest } = task;
    const told = after.map(({ result, ...earlier }) => ({ ...earlier, ...(result !== null && { result }) }));
    return { ...rest, ...(told.length > 0 && { after: told }) };
  },

  async result({ call }: Turn, { id }: Input): Promise<object> {
    const task = await call("tasks.get", { id: needed(id) });
    const { text, result, error, work } = task;
    return {
      ...briefly(task),
      text,
      ...(result !== null && { result }),
      ...(error && { error }),
      ...(work && { branch: work.branch, files: work.files }),
    };
  },

  extend: ({ call }: Turn): Promise<object> => call("tasks.renew", {}),

  async finish({ call }: Turn, { id, lease, text, payload }: Input): Promise<object> {
    const result = payload ? { ...payload, ...(text !== undefined && { text }) } : text;
    return describeEnd(await call("tasks.finish", { id: needed(id), lease: needed(lease), result }));
  },

  fail: async ({ call }: Turn, { id, lease, text }: Input): Promise<object> => ({
    state: (await call("tasks.fail", { id: needed(id), lease: needed(lease), error: text })).state,
  }),

  cancel: async ({ call }: Turn, { id, text }: Input): Promise<object> =>
    briefly(await call("tasks.cancel", { id: needed(id), reason: text })),

  retry: async ({ call }: Turn, { id }: Input): Promise<object> =>
    briefly(await call("tasks.retry", { id: needed(id) })),
};
