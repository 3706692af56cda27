import { relative } from "node:path";
import { createInterface } from "node:readline/promises";
import { CLIENT_NAMES, CLIENTS, type ClientName, isClientName } from "../clients/index.ts";
import { findTarget } from "../connection.ts";
import { describeEarlierHub } from "../hooks/daemon/other-hubs.ts";
import { ensureLocalHub, warnOfOlderHub } from "../hub/ensure.ts";
import { unmark } from "../hub/marks.ts";
import { print, remark } from "../output.ts";
import { findInstallations, isLocal, isOnThisMachine, planClients, settingsOf } from "./clients.ts";
import { SERVER_NAME } from "./edit.ts";
import type { PlannedFile } from "./files.ts";
import { commitGuard, planGitHooks, WORKTREE_HOOK } from "./git-hooks.ts";
import { planLaunchers, serverCommand } from "./launch.ts";
import { findProject, isWithin, type Project, setWantsGitHooks } from "./project.ts";
import { planExcluded } from "./worktree.ts";

export interface SetupOptions {
  user?: boolean;
  remove?: boolean;
  dryRun?: boolean;
  yes?: boolean;
  strict?: boolean;
  gitHook: boolean;
}

function describePlan(files: PlannedFile[]): string {
  const lines = files.flatMap(({ path, changes, error }) => [
    isWithin(process.cwd(), path) ? relative(process.cwd(), path) : path,
    ...(error ? [`left untouched: ${error}`] : changes.length > 0 ? changes : ["nothing to change"]).map(
      (line) => `  ${line}`,
    ),
  ]);
  return lines.join("\n");
}

async function isConfirmed(plan: string): Promise<boolean> {
  remark(plan);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question("\nMake these changes? [Y/n] ").catch(() => "no");
  terminal.close();
  return /^(?:y|yes|)$/i.test(answer.trim());
}

function describeOther(names: string[], configuration: object): string {
  const lead =
    names.length > 0
      ? `Setup can edit the settings of ${CLIENT_NAMES.join(", ")}. For ${names.join(", ")}`
      : `Found none of ${CLIENT_NAMES.join(", ")}; name one to set it up all the same. For any other client`;
  return [
    `${lead}, add this to its MCP settings:`,
    JSON.stringify(configuration, null, 2),
    `A client that takes only a URL can use ${findTarget().url}/mcp.`,
  ].join("\n");
}

/** Starts the local hub, so that the address leads somewhere. */
async function describeNextSteps(clients: ClientName[]): Promise<string> {
  const { url, isLocal } = findTarget();
  const failure = isLocal ? await ensureLocalHub().then(warnOfOlderHub, (error: Error) => error.message) : undefined;
  const earlierHub = await describeEarlierHub(process.cwd()).catch(() => undefined);
  const running = isLocal ? ' (the hub runs in the background; "signalbox stop" ends it)' : "";
  return [
    ...clients.map((name) => `${CLIENTS[name].title}: ${CLIENTS[name].nextStep}.`),
    "",
    `Dashboard: ${url}${failure ? `\n${failure}` : running}`,
    ...(earlierHub ? [earlierHub] : []),
    'Try it: start two agents and ask both to change the same file. "signalbox doctor" checks the set-up.',
  ]
    .join("\n")
    .trim();
}

async function plan(
  names: string[],
  project: Project | undefined,
  options: SetupOptions,
): Promise<[ClientName[], PlannedFile[]]> {
  const root = options.user ? undefined : (project?.root ?? process.cwd());
  const [isWanted, isStrict] = [!options.remove, options.strict === true];
  const present = findInstallations(root);
  const isFound = (name: ClientName): boolean =>
    present.some((each) => each.name === name) || isOnThisMachine(name, root);
  const clients = CLIENT_NAMES.filter((name) => (names.length > 0 ? names.includes(name) : !isWanted || isFound(name)));
  const chosen = clients.map((name) => ({ name, project: root, isStrict }));
  const kept = isWanted ? [] : present.filter(({ name }) => !clients.includes(name));
  const planned = await Promise.all([...planClients(chosen, isWanted, kept), ...(isWanted ? planLaunchers() : [])]);
  const local = chosen
    .flatMap(settingsOf)
    .filter(isLocal)
    .map(({ path }) => path);
  if (project && (isWanted ? local.length > 0 : names.length === 0))
    planned.push(await planExcluded(project, isWanted ? local : []));
  // Git's hooks serve every client, so they stay when only some are removed.
  if (project && options.gitHook && (isWanted || names.length === 0)) {
    const hooks = [commitGuard(isStrict), WORKTREE_HOOK].map((hook) =>
      isWanted ? hook : { ...hook, line: undefined },
    );
    planned.push(...(await planGitHooks(project, hooks)));
  }
  return [clients, planned.filter(({ changes, error }) => isWanted || error || changes.length > 0)];
}

export async function setUp(names: string[], options: SetupOptions): Promise<void> {
  const project = options.user ? undefined : await findProject();
  const [clients, files] = await plan(names, project, options);
  const changed = files.filter(({ changes }) => changes.length > 0);

  const asks = changed.length > 0 && !options.dryRun && !options.yes && process.stdin.isTTY && process.stderr.isTTY;
  const applied = !options.dryRun && (!asks || (await isConfirmed(describePlan(files))));
  for (const file of applied ? changed : []) {
    await file.write().catch((error: Error) => Object.assign(file, { changes: [], error: error.message }));
  }
  if (applied && project && (!options.remove || names.length === 0)) {
    await setWantsGitHooks(options.gitHook || options.remove === true);
    if (options.remove) unmark(project.commonDir);
  }

  const count = changed.filter(({ error }) => !error).length;
  const others = names.filter((name) => !isClientName(name));
  const showsOther = !options.remove && (others.length > 0 || clients.length === 0);
  const configuration = showsOther ? { mcpServers: { [SERVER_NAME]: serverCommand() } } : undefined;
  const parts = [
    asks ? "" : describePlan(files),
    applied && count > 0 ? `Changed ${count} file${count === 1 ? "" : "s"}.` : "Nothing was changed.",
    configuration && describeOther(others, configuration),
    applied && !options.remove && (await describeNextSteps(count > 0 ? clients : [])),
  ];
  print({ applied, clients, files, configuration, url: findTarget().url }, () => parts.filter(Boolean).join("\n\n"));
  const failed = files.filter(({ error }) => error);
  for (const { path, error } of failed) remark(`signalbox: ${path} was left untouched: ${error}`);
  if (failed.length > 0) process.exitCode = 1;
}
