// Decides whether an edit or a shell command may go ahead. Each function gives the reason why not, or nothing.
import { dirname, resolve } from "node:path";
import type { Conflict } from "../../../schema/claims.ts";
import { type Effect, effectsOf } from "../../tree/shell/effects.ts";
import { gitReach, uncommitted } from "../../tree/shell/git-reach.ts";
import { claimsOfOthers, describeConflicts, gitResources, resourceOf, treeOf } from "../conflicts.ts";
import { within } from "../within.ts";
import { type Agent, HUB_ANSWERS_WITHIN_MS } from "./agent.ts";

/** Each costs a run of git. */
const MAX_GIT_COMMANDS = 200;

const isGlob = (path: string): boolean => /[*?]|\{.*,.*\}/.test(path);

function refuseEdit(conflicts: Conflict[]): string {
  const { agent, wanted } = conflicts[0] as Conflict;
  return [
    "Signalbox refused this edit, as another agent is working there:",
    describeConflicts(conflicts),
    `Work on something else first, ask with comm_send ${JSON.stringify({ to: agent, content: "…" })}, or wait with ` +
      `comm_claim ${JSON.stringify({ resources: [wanted], wait_ms: 45_000 })} and release it when done. ` +
      "Read the file again first, and do not change it by other means.",
  ].join("\n");
}

const refuseCommand = (conflicts: Conflict[]): string =>
  [
    "Signalbox stopped this command, as it would take or destroy another agent's work:",
    describeConflicts(conflicts),
    'Name only your own files, as in "git commit -m MESSAGE FILE..." or "git stash push FILE...", ' +
      `or ask with comm_send ${JSON.stringify({ to: conflicts[0]?.agent, content: "…" })}.`,
  ].join("\n");

/** A subagent works for its parent, which is often waiting for it, so the parent's claims are not in its way. */
async function takeFromParent(agent: Agent, parent: Agent, files: Map<string, string>): Promise<Conflict[]> {
  await parent.edits.release(await parent.connect(), [...files.keys()]);
  const client = await agent.connect();
  const conflicts = await agent.edits.take(client, files);
  if (conflicts.length === 0 || conflicts.some((each) => each.agent !== parent.name)) return conflicts;
  const borrowed = new Set(conflicts.map(({ wanted }) => wanted));
  const rest = new Map([...files].filter(([resource]) => !borrowed.has(resource)));
  for (const resource of borrowed) agent.borrowed.add(resource);
  return takeFromParent(agent, parent, rest);
}

export async function guardEdit(
  agent: Agent,
  siblings: Agent[],
  cwd: string,
  paths: string[],
): Promise<string | undefined> {
  const files = new Map<string, string>();
  for (const path of paths.map((each) => resolve(cwd, each))) {
    const resource = resourceOf(path, cwd);
    if (resource !== undefined) files.set(resource, treeOf(dirname(path), cwd));
  }
  if (files.size === 0) return undefined;
  const client = await agent.connect();
  let conflicts = await within(HUB_ANSWERS_WITHIN_MS, agent.edits.take(client, files));
  const { parent } = agent;
  if (parent && conflicts.length > 0 && conflicts.every((each) => each.agent === parent.name)) {
    const asLent = conflicts;
    conflicts = await within(HUB_ANSWERS_WITHIN_MS, takeFromParent(agent, parent, files));
    // Checked last and with no wait in between, so that of two siblings just one keeps the file.
    for (const conflict of asLent) {
      const sibling = siblings.find(({ borrowed }) => borrowed.has(conflict.wanted));
      if (sibling && agent.borrowed.delete(conflict.wanted)) conflicts.push({ ...conflict, agent: sibling.name });
    }
  }
  return conflicts.length > 0 ? refuseEdit(conflicts) : undefined;
}

/** What an effect would reach, and in which tree, beyond the files that it writes, which are claimed instead. */
async function reachOf(effect: Effect, cwd: string): Promise<{ tree: string; resources: string[] }[]> {
  if (effect.kind === "git") {
    return [
      { tree: treeOf(effect.cwd), resources: gitResources(effect.cwd, await gitReach(effect.cwd, effect.words)) },
    ];
  }
  return (effect.kind === "remove" ? effect.paths : effect.paths.filter(isGlob)).map((path) => ({
    tree: treeOf(dirname(path), cwd),
    resources: [resourceOf(path, cwd, isGlob(path)) ?? []].flat(),
  }));
}

const findCommit = (effects: Effect[]): string | undefined =>
  effects.flatMap((effect) => (effect.kind === "git" && effect.words[0] === "commit" ? effect.cwd : [])).at(-1);

export async function guardCommand(
  agent: Agent,
  siblings: Agent[],
  cwd: string,
  command: string,
): Promise<string | undefined> {
  const effects = effectsOf(command, cwd);
  if (effects.filter(({ kind }) => kind === "git").length > MAX_GIT_COMMANDS) {
    throw new Error(`the command runs git more than ${MAX_GIT_COMMANDS} times`);
  }
  const reached = new Map<string, string[][]>();
  for (const effect of effects) {
    for (const { tree, resources } of await reachOf(effect, cwd)) {
      if (resources.length > 0)
        reached
          .set(tree, reached.get(tree) ?? [])
          .get(tree)
          ?.push(resources);
    }
  }
  const own = [agent.name, agent.parent?.name ?? agent.name];
  for (const [tree, resources] of reached) {
    const checking = claimsOfOthers(await agent.connect(), tree, resources.flat(), own);
    const conflicts = await within(HUB_ANSWERS_WITHIN_MS, checking);
    if (conflicts.length > 0) return refuseCommand(conflicts);
  }
  const written = effects.flatMap((effect) => (effect.kind === "write" ? effect.paths : []));
  const refusal = await guardEdit(
    agent,
    siblings,
    cwd,
    written.filter((path) => !isGlob(path)),
  );
  if (!refusal && findCommit(effects)) agent.setCommitting(true);
  return refusal;
}

/** Work that is committed is safe, so its files are free for others. */
export async function releaseCommitted(agent: Agent, cwd: string, command: string): Promise<void> {
  const folder = findCommit(effectsOf(command, cwd));
  if (folder === undefined) return;
  agent.setCommitting(false);
  const { client } = agent;
  const tree = treeOf(folder);
  const held = agent.edits.resourcesIn(tree);
  if (!client || held.length === 0) return;
  const open = new Set(gitResources(tree, await uncommitted(tree)));
  const committed = held.filter((resource) => !open.has(resource));
  await agent.edits.release(client, committed);
}
