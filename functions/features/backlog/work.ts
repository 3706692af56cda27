// What an agent has changed for a task, from what its hooks report anyway.
import { BACKLOG_LIMITS, type TaskWork } from "../../../schema/backlog.ts";
import type { backlog } from "../../../schema/tables/workspace/backlog.ts";
import type { ChangedFile, Incident } from "../../../schema/work.ts";
import type { AgentRow } from "../../kernel/agents.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { Trees } from "../work/trees.ts";

type Kept = NonNullable<(typeof backlog.$inferSelect)["work"]>;

/** A subagent is named after its parent, and works for it. */
export const isOrWorksFor = (author: string | null, agent: string): boolean =>
  author !== null && (author === agent || (author.startsWith(`${agent}.`) && /-[0-9a-f]{6}$/.test(author)));

const filesOf = (ctx: Context, agent: string, tree: string | undefined): ChangedFile[] =>
  (ctx.use(Trees).find(tree ?? "")?.files ?? []).filter(({ authors, suspects = [] }) =>
    [...authors, ...suspects].some((author) => isOrWorksFor(author, agent)),
  );

const markOf = ({ path, content }: ChangedFile): string => `${content} ${path}`;

export function startWork(ctx: Context, { name, work }: AgentRow): Kept {
  const before = filesOf(ctx, name, work?.tree).map(markOf);
  return {
    agent: name,
    folder: work?.folder,
    branch: work?.branch ?? undefined,
    tree: work?.tree,
    commits: [],
    files: [],
    uncommitted: [],
    before,
  };
}

/** The record of an attempt. While that goes on, it is brought up to date; the agent may also have changed trees. */
export function workSoFar(ctx: Context, kept: Kept | null): TaskWork | null {
  if (!kept) return null;
  const { before, ...work } = kept;
  if (!before) return work;
  const now = ctx.use(Agents).find(work.agent)?.work;
  const place = now ? { folder: now.folder, branch: now.branch ?? undefined, tree: now.tree } : work;
  const old = new Set(before);
  const changed = filesOf(ctx, work.agent, place.tree).filter((file) => !old.has(markOf(file)));
  const some = (paths: string[]): string[] => [...new Set(paths)].slice(0, BACKLOG_LIMITS.files);
  return {
    ...work,
    ...place,
    files: some([...work.files, ...changed.map(({ path }) => path)]),
    uncommitted: some(changed.filter(({ committed }) => !committed).map(({ path }) => path)),
  };
}

export const withCommit = (kept: Kept, { commit, paths }: Incident): Kept => ({
  ...kept,
  commits: [...kept.commits, ...(commit ? [commit] : [])].slice(-BACKLOG_LIMITS.commits),
  files: [...new Set([...kept.files, ...paths])].slice(0, BACKLOG_LIMITS.files),
});
