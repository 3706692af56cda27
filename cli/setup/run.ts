import { isAbsolute, join, relative, resolve } from "node:path";
import { createInterface } from "node:readline/promises";
import { findTarget } from "../connection.ts";
import { CLIENT_NAMES, type ClientName } from "../hooks/dialects.ts";
import { print, remark } from "../output.ts";
import { git } from "../tree/git.ts";
import { CLIENTS, folderOf, isInstalled } from "./clients.ts";
import { SERVER_NAME } from "./edit.ts";
import { type PlannedFile, planFile } from "./files.ts";
import { editPreCommit } from "./git-hook.ts";
import { findLaunch, type Launch } from "./launch.ts";

export interface SetupOptions {
  user?: boolean;
  remove?: boolean;
  dryRun?: boolean;
  yes?: boolean;
  strict?: boolean;
  gitHook: boolean;
}

const isKnown = (name: string): name is ClientName => Object.hasOwn(CLIENTS, name);

const locate = (option: string[]): Promise<string | undefined> =>
  git(process.cwd(), ["rev-parse", ...option]).then(
    (path) => resolve(path.replace(/\r?\n$/, "")),
    () => undefined,
  );

function isWithin(folder: string, path: string): boolean {
  const rest = relative(folder, path);
  return !rest.startsWith("..") && !isAbsolute(rest);
}

async function planGitHook(project: string, launch: Launch | undefined): Promise<PlannedFile[]> {
  const [hooks, common] = await Promise.all([locate(["--git-path", "hooks"]), locate(["--git-common-dir"])]);
  if (!hooks || !common) return [];
  const planned = await planFile(join(hooks, "pre-commit"), editPreCommit(launch?.preCommit), true);
  if (planned.changes.length === 0 || isWithin(project, hooks) || isWithin(common, hooks)) return [planned];
  const error = 'core.hooksPath shares it with other repositories; add "signalbox pre-commit || exit 1" yourself';
  return [{ ...planned, changes: [], error }];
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

export async function setUp(names: string[], options: SetupOptions): Promise<void> {
  const project = options.user ? undefined : ((await locate(["--show-toplevel"])) ?? process.cwd());
  const found = findLaunch({ isShared: project !== undefined, isStrict: options.strict === true });
  const launch = options.remove ? undefined : found;
  const others = names.filter((name) => !isKnown(name));
  const isWanted = (name: ClientName): boolean =>
    names.length > 0 ? names.includes(name) : !launch || isInstalled(name, project);
  const clients = CLIENT_NAMES.filter(isWanted);

  const edits = clients.flatMap((name) => CLIENTS[name].edits(folderOf(name, project), project, launch));
  const planned = await Promise.all(edits.map(([path, edit]) => planFile(path, edit)));
  // The guard serves every client, so it stays when only some are removed.
  if (project && options.gitHook && (launch || names.length === 0))
    planned.push(...(await planGitHook(project, launch)));
  const files = planned.filter(({ changes, error }) => launch || error || changes.length > 0);
  const changed = files.filter(({ changes }) => changes.length > 0);

  const asks = changed.length > 0 && !options.dryRun && !options.yes && process.stdin.isTTY && process.stderr.isTTY;
  const applied = !options.dryRun && (!asks || (await isConfirmed(describePlan(files))));
  for (const file of applied ? changed : []) {
    await file.write().catch((error: Error) => Object.assign(file, { changes: [], error: error.message }));
  }

  const failed = files.filter(({ error }) => error);
  const count = changed.filter(({ error }) => !error).length;
  const showsOther = launch && (others.length > 0 || clients.length === 0);
  const configuration = showsOther ? { mcpServers: { [SERVER_NAME]: launch.server } } : undefined;
  const outcome = [
    applied && count > 0 ? `Changed ${count} file${count === 1 ? "" : "s"}.` : "Nothing was changed.",
    ...(applied && launch && count > 0 ? clients : []).map(
      (name) => `${CLIENTS[name].title}: ${CLIENTS[name].nextStep}.`,
    ),
  ];
  if (applied && launch && !launch.isPortable && project && count > 0 && clients.length > 0) {
    outcome.push(
      "The settings name paths on this machine. To commit them, put signalbox on the PATH and run setup again.",
    );
  }
  const parts = [
    asks ? "" : describePlan(files),
    outcome.join("\n"),
    configuration && describeOther(others, configuration),
  ];
  print({ applied, clients, files, configuration }, () => parts.filter(Boolean).join("\n\n"));
  for (const { path, error } of failed) remark(`signalbox: ${path} was left untouched: ${error}`);
  if (failed.length > 0) process.exitCode = 1;
}
