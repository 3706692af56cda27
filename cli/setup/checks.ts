// What `signalbox doctor` checks in a repository.
import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { parse } from "jsonc-parser";
import { VERSION } from "../../schema/version.ts";
import type { Check } from "../checks.ts";
import { CLIENTS } from "../clients/index.ts";
import { findTarget } from "../connection.ts";
import { EARLIER_HUB } from "../hooks/daemon/other-hubs.ts";
import { hasEarlierHub } from "../hub/marks.ts";
import { journalFolder } from "../tree/files.ts";
import type { Journal } from "../tree/journal.ts";
import { journalAt } from "../tree/journals.ts";
import { blobId, storeAll } from "../tree/store.ts";
import { findInstallations, type Installation, planClients, settingsOf } from "./clients.ts";
import type { PlannedFile } from "./files.ts";
import { commitGuard, planGitHooks, textOf, WORKTREE_HOOK } from "./git-hooks.ts";
import { findProject, isWithin, otherTrees, type Project, wantsGitHooks } from "./project.ts";
import { tryHooks, tryServer } from "./trial.ts";

const shown = (path: string): string => (isWithin(process.cwd(), path) ? relative(process.cwd(), path) : path);

/** The command that renews these installations, and keeps how they were set up. */
function setupCommand(installations: Installation[], hasGitHooks: boolean): string {
  const flags = [
    installations.some(({ project }) => project === undefined) ? "--user" : !hasGitHooks && "--no-git-hook",
    installations.some(({ isStrict }) => isStrict) && "--strict",
  ];
  return ["signalbox setup", ...installations.map(({ name }) => name), ...flags].filter(Boolean).join(" ");
}

function requireCurrent(files: PlannedFile[], command: string): void {
  const broken = files.find(({ error }) => error);
  if (broken) throw new Error(`${shown(broken.path)}: ${broken.error}. Then run "${command}".`);
  const stale = files.filter(({ changes }) => changes.length > 0).map(({ path }) => shown(path));
  if (stale.length > 0) throw new Error(`Missing or out of date: ${stale.join(", ")}. Run "${command}".`);
}

function requireSwitchedOn(installation: Installation): void {
  const [key, off] = CLIENTS[installation.name].offSwitch ?? [];
  const own = [installation, { ...installation, project: undefined }].map(
    (each) => settingsOf(each).at(-1)?.path ?? "",
  );
  // The first file that has the setting decides.
  for (const file of key ? [join(dirname(own[0] ?? ""), "settings.local.json"), ...own] : []) {
    const value = key?.split(".").reduce((settings, part) => settings?.[part], parse(textOf(file)));
    if (value === off) throw new Error(`Its hooks are switched off. Remove "${key}" from ${shown(file)}.`);
    if (value !== undefined) return;
  }
}

async function checkGitHooks(project: Project, isStrict: boolean, command: string): Promise<string> {
  if (!(await wantsGitHooks())) return "left out, as setup was told";
  requireCurrent(await planGitHooks(project, [commitGuard(isStrict), WORKTREE_HOOK]), command);
  if (!existsSync(join(project.hooksFolder, "pre-commit"))) {
    throw new Error(
      `Git finds no hook in ${shown(project.hooksFolder)}. Install your hook manager's, as with "npm install".`,
    );
  }
  return "the commit guard and the set-up of new worktrees are in place";
}

async function checkJournal(journal: Journal): Promise<string> {
  try {
    // New each time, or git would find it stored already and write nothing.
    const bytes = Buffer.from(`signalbox doctor ${Date.now()}\n`);
    const blob = blobId(bytes);
    await storeAll([{ path: "", mode: 0o100644, bytes, blob }]);
    await journal.scan();
    return `can be written, in ${journalFolder()}`;
  } catch (error) {
    const advice = "Free some disk space and make the folder yours to write, or set SIGNALBOX_DATA to another";
    throw new Error(`Work is not being saved in ${journalFolder()}: ${(error as Error).message.trim()}. ${advice}.`);
  }
}

/** Hooks are fired only if `isHubUp`, and only those that setup would write: a repository's settings may hold anything. */
export async function repositoryChecks(isHubUp: boolean): Promise<Record<string, Check>> {
  const project = await findProject();
  const root = project?.root ?? process.cwd();
  const hasGitHooks = await wantsGitHooks();
  const forUser = findInstallations(undefined);
  // In the home folder, the user's files are also where a project's would be.
  const userFiles = forUser.map((each) => settingsOf(each).at(-1)?.path);
  const here = findInstallations(root).filter((each) => !userFiles.includes(settingsOf(each).at(-1)?.path));
  const all = [...here, ...forUser];
  const elsewhere = (project ? await otherTrees(project) : []).map(findInstallations).find((found) => found.length > 0);
  const missing = (elsewhere ?? []).filter(({ name }) => !all.some((each) => each.name === name));
  const checks: Record<string, Check> = {};
  const advise = (command: string) => (error: Error) => {
    throw new Error(/run "|To join/i.test(error.message) ? error.message : `${error.message} Run "${command}".`);
  };

  // With a hub of its own, the hooks that are fired say so. Without one, starting one is the wrong advice.
  if (!isHubUp && project && hasEarlierHub(project.commonDir) && findTarget().isLocal) {
    checks["other hub"] = () => {
      throw new Error(EARLIER_HUB);
    };
  }
  if (missing.length > 0) {
    checks.worktree = () => {
      throw new Error(`Another worktree is set up, and this one is not. Run "${setupCommand(missing, hasGitHooks)}".`);
    };
  } else if (all.length === 0 && project) {
    checks.clients = () => 'none is set up here, so no agent is guarded; "signalbox setup" does that';
  }
  for (const installation of all) {
    const command = setupCommand([installation], hasGitHooks);
    checks[installation.project ? installation.name : `${installation.name} (user)`] = async () => {
      requireSwitchedOn(installation);
      requireCurrent(await Promise.all(planClients([installation], true)), command);
      if (!isHubUp) return "its settings are current; its hooks were not fired without a hub";
      return `${await tryHooks(installation, root).catch(advise(command))} hooks fired; an edit of a claimed file was refused`;
    };
  }
  const command = setupCommand(here.length > 0 ? here : forUser, hasGitHooks);
  // Settings of an earlier release start the server in another way, and their own check says to renew them.
  const planned = await Promise.all(all.map((each) => Promise.all(planClients([each], true))));
  if (isHubUp && planned.some((files) => files.every(({ changes }) => changes.length === 0))) {
    checks.mcp = () => tryServer(root).then(() => `version ${VERSION} answers a tool call`, advise(command));
  }
  if (project && here.length > 0) {
    checks.git = () =>
      checkGitHooks(
        project,
        here.some(({ isStrict }) => isStrict),
        command,
      );
  }
  const journal = all.length > 0 && journalAt(root);
  if (journal) checks.journal = () => checkJournal(journal);
  return checks;
}
