// `signalbox post-checkout`, which git runs in a new worktree: settings that are not committed do not come with it.
import { join, relative, resolve, sep } from "node:path";
import { remark } from "../output.ts";
import { gitPaths } from "../tree/git.ts";
import { findInstallations, planClients } from "./clients.ts";
import { type PlannedFile, planFile } from "./files.ts";
import { commitGuard, planGitHooks, WORKTREE_HOOK } from "./git-hooks.ts";
import { findProject, isWithin, otherTrees, type Project, wantsGitHooks } from "./project.ts";

const HEADING = '# Settings that "signalbox setup" has written. To commit one, use "git add -f".';
const OWN_BLOCK = new RegExp(`^${HEADING}\\n((?:/.*\\n)*)\\n?`, "m");

const inGit = (root: string, path: string): string => relative(root, resolve(root, path)).replaceAll(sep, "/");

/** Lists files in git's own list of those to ignore, so that they do not make a worktree dirty. None removes all. */
export const planExcluded = ({ root, commonDir }: Project, paths: string[]): Promise<PlannedFile> =>
  planFile(join(commonDir, "info/exclude"), (text) => {
    const bare = text.replace(OWN_BLOCK, "");
    const lines = new Set([
      ...(OWN_BLOCK.exec(text)?.[1]?.match(/.+/g) ?? []),
      ...paths.map((path) => `/${inGit(root, path)}`),
    ]);
    const edited = paths.length === 0 ? bare : `${HEADING}\n${[...lines].join("\n")}\n\n${bare}`;
    return {
      text: edited,
      changes:
        edited === text
          ? []
          : [`${paths.length > 0 ? "" : "no longer "}ignore the settings that are not for committing`],
    };
  });

/** Sets this worktree up for the clients that another of the repository's worktrees is set up for. */
export async function setUpWorktree(): Promise<void> {
  const project = await findProject();
  if (!project) return;
  const { root } = project;
  const elsewhere = (await otherTrees(project)).map(findInstallations).find((found) => found.length > 0) ?? [];
  if (elsewhere.length === 0) return;
  const present = findInstallations(root).map(({ name }) => name);
  const missing = elsewhere.filter(({ name }) => !present.includes(name)).map((each) => ({ ...each, project: root }));
  const hooks = (await wantsGitHooks()) ? [commitGuard(elsewhere.some(({ isStrict }) => isStrict)), WORKTREE_HOOK] : [];
  const planned = [...(await Promise.all(planClients(missing, true))), ...(await planGitHooks(project, hooks))];
  const inTree = planned.filter(({ path }) => isWithin(root, path));
  const changed = inTree.filter(({ changes }) => changes.length > 0);
  for (const { path, error } of inTree) if (error) remark(`signalbox: ${path} was left untouched: ${error}`);
  if (changed.length === 0) return;

  const paths = changed.map(({ path }) => inGit(root, path));
  const tracked = await gitPaths(root, ["ls-files", "-z", "--", ...paths]);
  const untracked = paths.filter((path) => !tracked.includes(path));
  if (untracked.length > 0) changed.push(await planExcluded(project, untracked));
  for (const file of changed) await file.write();
  const notes = [
    untracked.length > 0 && `Git now ignores ${untracked.join(", ")}; "git add -f" commits them.`,
    tracked.length > 0 && `It changed ${tracked.join(", ")}, as in the worktree where setup ran.`,
  ];
  remark(["Signalbox has set up this worktree.", ...notes.filter(Boolean)].join(" "));
}
