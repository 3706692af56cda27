// An agent's work in its trees, from hook to hook: the journal before and after each call, and what follows from it.

import type { AgentWork } from "../../../schema/agents.ts";
import { HOUR_MS } from "../../../schema/time.ts";
import { journalFolder } from "../../tree/files.ts";
import type { Journal, Scan } from "../../tree/journal.ts";
import { isPresent, journalAt } from "../../tree/journals.ts";
import type { Version } from "../../tree/log.ts";
import { Ownership } from "../../tree/ownership.ts";
import { type Plan, planOf } from "../../tree/plan.ts";
import { pruneIfDue } from "../../tree/prune.ts";
import { idOf } from "../../tree/restore.ts";
import { writersOf } from "../../tree/sessions.ts";
import { type Effect, effectsOf } from "../../tree/shell/effects.ts";
import { claimsOfOthers } from "../../work/claims.ts";
import { recordIncident } from "../../work/incidents.ts";
import { targetsIn } from "../../work/scope.ts";
import type { HookRequest } from "../protocol.ts";
import { within } from "../within.ts";
import { titleOf } from "./activity.ts";
import { type Agent, HUB_ANSWERS_WITHIN_MS } from "./agent.ts";
import { keyOf } from "./edit-claims.ts";
import { guard } from "./guard.ts";
import {
  conflictNotices,
  describeStaleReads,
  filesOf,
  journalNotices,
  limitNotices,
  removedTreeNotices,
} from "./notices.ts";
import type { Result } from "./recorder.ts";
import { flushFor, syncOf } from "./sync.ts";

/** Files that one command's changes claim. Beyond that only the journal guards them. */
const MAX_CLAIMED = 1000;
/** Refused files that an agent is told of when they are free, and for how long. */
const MAX_AWAITED = 20;
const AWAIT_FOR_MS = HOUR_MS;
/** A hub that is slow to hear of an agent's state holds up no hook for longer. */
const HUB_HEARS_WITHIN_MS = 2000;

const ignore = (): undefined => undefined;
const fromHub = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
  within(HUB_ANSWERS_WITHIN_MS, work).catch(ignore);

/** Runs a step that needs the journal. One that fails says so, once, and blocks nothing. */
async function journalled<Result>(agent: Agent, step: () => Promise<Result> | Result): Promise<Result | undefined> {
  try {
    return await step();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!agent.journalFaults.has(code ?? "")) {
      agent.journalFaults.add(code ?? "");
      agent.warnings.push(
        `Signalbox cannot write its journal in ${journalFolder()}, so work is not being saved: ${message}. Have the user run "signalbox doctor".`,
      );
    }
    return undefined;
  }
}

function planFor({ action, cwd }: HookRequest): Plan {
  if (action?.kind === "shell") {
    const effects: Effect[] = effectsOf(action.command, cwd);
    return planOf(action.inBackground ? [...effects, { kind: "background" }] : effects, cwd, true);
  }
  if (action?.kind === "edit") return planOf([{ kind: "change", files: action.files }], cwd, false);
  return planOf(action?.kind === "read" ? [action] : [], cwd, false);
}

/** A command that is over the limits of reading is still watched. */
function planAsFarAsKnown(request: HookRequest): { plan: Plan; failure?: unknown } {
  try {
    return { plan: planFor(request) };
  } catch (failure) {
    return { plan: planOf([], request.cwd, true), failure };
  }
}

const callIdOf = ({ name }: Agent, { callId, action }: HookRequest): string => `${name} ${callId ?? action?.kind}`;

/** Every hook but the one for a permission prompt ends the agent's open calls. */
async function resume(agent: Agent, request: HookRequest, isInTurn: boolean): Promise<void> {
  const { recorder } = agent;
  const { session } = recorder;
  session.pid = agent.clientPid;
  if (isInTurn) session.turnAt ??= Date.now();
  const except = request.phase === "after-tool" ? callIdOf(agent, request) : undefined;
  await journalled(agent, async () => {
    recorder.save();
    await recorder.endOpenCalls(request.cwd, except === undefined ? {} : { except });
  });
}

export async function showState(agent: Agent, state: AgentWork["state"]): Promise<void> {
  await within(HUB_HEARS_WITHIN_MS, agent.activity.update(agent.cwd, state, agent.recorder.session.title)).catch(
    ignore,
  );
}

async function compare(agent: Agent, journal: Journal, paths: string[]): Promise<void> {
  await journalled(agent, async () => (await syncOf(journal, agent)).update(journal, paths, agent.leases.holdsAny));
}

/** At a session's start and at a prompt: records what the person has done meanwhile. */
export async function lookAround(agent: Agent, request: HookRequest, startsTurn: boolean): Promise<void> {
  const { recorder } = agent;
  if (request.prompt) recorder.session.title = titleOf(request.prompt);
  await resume(agent, request, startsTurn);
  const journal = journalAt(request.cwd);
  const scans = await journalled(agent, () => recorder.scan(journal ? [journal] : []));
  for (const [each, { versions }] of scans ?? [])
    await compare(
      agent,
      each,
      versions.map(({ path }) => path),
    );
  await showState(agent, recorder.session.turnAt === null ? "idle" : "working");
  void pruneIfDue().catch(ignore);
}

/** Gives the reason why the call may not go ahead, if there is one. Throws if claims cannot be checked. */
export async function beforeCall(agent: Agent, siblings: Agent[], request: HookRequest): Promise<string | undefined> {
  const { recorder } = agent;
  const { action, cwd } = request;
  agent.setCommitting(false);
  await resume(agent, request, true);
  const showing = showState(agent, "working");
  if (action?.kind === "call" && action.tool === "comm_task") await fromHub(flushFor(agent));
  if (action?.kind !== "edit" && action?.kind !== "shell") return showing.then(ignore);
  const isShell = action.kind === "shell";
  const { plan, failure } = planAsFarAsKnown(request);
  const scans = await journalled(agent, async () => {
    if (isShell) return recorder.scan(plan.journals);
    await recorder.noteBefore(plan);
    return new Map<Journal, Scan>();
  });
  const begin = (): Promise<unknown> =>
    journalled(agent, () =>
      recorder.begin(
        plan,
        isShell ? (scans?.keys() ?? []) : plan.journals,
        callIdOf(agent, request),
        isShell ? "shell" : "edit",
      ),
    );
  try {
    if (failure) throw failure;
    const refused = await guard(
      { agent, siblings, cwd, plan, scans: scans ?? new Map(), hasJournal: scans !== undefined },
      isShell,
    );
    await showing;
    if (refused) {
      const { text, journal, awaited = [], ...facts } = refused;
      for (const each of awaited) agent.awaited.set(keyOf(each.target), { ...each, until: Date.now() + AWAIT_FOR_MS });
      for (const key of [...agent.awaited.keys()].slice(0, -MAX_AWAITED)) agent.awaited.delete(key);
      if (journal && !agent.isTrial) await recordIncident(agent.client, journal, { kind: "refused", ...facts });
      return text;
    }
  } catch (error) {
    if (!request.isStrict) await begin();
    throw error;
  }
  await begin();
  if (request.hasDetachedShell && plan.git.some(({ words }) => words[0] === "commit")) agent.setCommitting(true);
  return undefined;
}

/** What a command has changed is claimed as if by an edit, and what is now committed or undone is free for others. */
async function followWithClaims(agent: Agent, { journal, versions }: Result, isShell: boolean): Promise<void> {
  const { client, edits } = agent;
  const { log, tree } = journal;
  if (!client) return;
  const wasUncommitted = (version: Version): boolean => {
    const all = log.of(version.path);
    return all.at(-1) === version && all.length > 1 && !all.at(-2)?.isClean;
  };
  const ended = log
    .since(agent.recorder.session.cursors[tree.id] ?? 0)
    .filter((each) => each.isClean && wasUncommitted(each));
  if (ended.length + versions.length === 0) return;
  const clean = await targetsIn(
    tree.root,
    ended.map(({ path }) => path),
  );
  await edits.release(
    client,
    clean.filter((target) => edits.holds(target)),
  );
  const written = versions.filter(
    (each) => each.agent === agent.name && !each.isReturn && log.uncommitted.has(each.path),
  );
  if (isShell)
    await edits.takeFree(
      client,
      await targetsIn(
        tree.root,
        written.slice(0, MAX_CLAIMED).map(({ path }) => path),
      ),
    );
}

/** Adds harm and commits to the feed. */
async function recordOutcome(agent: Agent, { journal, versions, moved }: Result): Promise<void> {
  // Of several agents that may have done it, the first speaks for all.
  const hit = versions.filter((version) => version.harmed && writersOf(version)[0] === agent.name);
  for (const at of new Set(hit.map((version) => version.at))) {
    const some = hit.filter((version) => version.at === at);
    const facts = {
      paths: some.map(({ path }) => path),
      others: some.flatMap(({ harmed = [] }) => harmed),
      change: idOf({ at }),
    };
    await recordIncident(agent.client, journal, { kind: "harmed", ...facts });
  }
  for (const made of moved?.commits ?? []) await recordIncident(agent.client, journal, { kind: "committed", ...made });
}

/** A pull or a change of branch leaves files clean, so the journal has no version of them to tell readers by. */
function tellReaders(agent: Agent, others: Agent[], { journal, moved }: Result): void {
  for (const other of moved?.commits.length === 0 ? others : []) {
    const stale = moved?.paths.filter((path) => other.recorder.readOf({ journal, path })?.isStale === false) ?? [];
    for (const path of stale) Object.assign(other.recorder.readOf({ journal, path }) ?? {}, { isStale: true });
    if (stale.length > 0) other.notices.add(describeStaleReads(stale, [agent.name]));
  }
}

export async function afterCall(agent: Agent, others: Agent[], request: HookRequest): Promise<void> {
  const { recorder } = agent;
  const { action, hasFailed = false } = request;
  const id = callIdOf(agent, request);
  const isShell = action?.kind === "shell";
  agent.setCommitting(false);
  await resume(agent, request, true);
  const { plan } = planAsFarAsKnown(request);
  const removed = isShell
    ? [...recorder.journals].filter((each) => each.calls.some((call) => call.id === id) && !isPresent(each))
    : [];
  for (const line of removed.flatMap((journal) => removedTreeNotices(journal, agent.name))) agent.notices.add(line);
  const results = await journalled(agent, async () => {
    if (isShell) return recorder.finishCommand(plan, id, hasFailed);
    if (action?.kind !== "edit") return [];
    return hasFailed ? recorder.endOpenCalls(request.cwd).then(() => []) : recorder.finishEdit(plan, id);
  });
  if (!hasFailed) for (const { lines, ...file } of plan.reads) recorder.noteRead(file, lines);
  for (const result of results ?? []) {
    for (const line of limitNotices(result, agent.name)) agent.notices.add(line);
    tellReaders(agent, others, result);
    await Promise.all([
      compare(
        agent,
        result.journal,
        result.versions.map(({ path }) => path),
      ),
      fromHub(followWithClaims(agent, result, isShell)),
      recordOutcome(agent, result),
    ]);
  }
  if (agent.client) void agent.edits.renew(agent.client);
  await showState(agent, "working");
}

/** The files that the agent was refused and that are free now. */
async function freedFiles(agent: Agent): Promise<string[]> {
  const { client, awaited } = agent;
  const freed: string[] = [];
  for (const [key, { target, at, until }] of awaited) {
    if (Date.now() > until || agent.edits.holds(target)) awaited.delete(key);
    else if (client && !(at && new Ownership(at.journal, agent.name).writersOf(at.path, true).length > 0)) {
      const own = [agent.name, agent.parent?.name ?? agent.name];
      if ((await claimsOfOthers(client, [target], own, false)).length === 0 && awaited.delete(key))
        freed.push(target.resource);
    }
  }
  return freed;
}

/** All that the agent has not been told yet. */
export async function takeNotices(agent: Agent): Promise<string[]> {
  const { recorder, name, cwd } = agent;
  const lines = [...agent.notices];
  agent.notices.clear();
  await journalled(agent, async () => {
    const conflicts = [];
    for (const journal of recorder.journals) {
      lines.push(...journalNotices(recorder, journal, name, cwd));
      const sync = await syncOf(journal, agent);
      // After a restart nothing is known, and what was told must not count as ended.
      if (!sync.state.trees.has(journal.tree.id) && isPresent(journal)) await sync.update(journal, []);
      conflicts.push(...sync.state.conflictsOf(journal.tree.id));
    }
    lines.push(...conflictNotices(recorder, conflicts, name));
    recorder.save();
  });
  const freed = agent.awaited.size > 0 ? await fromHub(freedFiles(agent)) : undefined;
  if (freed?.length)
    lines.push(`Signalbox: ${filesOf(freed)} ${freed.length > 1 ? "are" : "is"} free now. Read before you edit.`);
  return lines;
}

/** The turn's claims end. Its uncommitted work stays guarded for as long as the client is open. */
export async function endTurn(agent: Agent, request: HookRequest): Promise<void> {
  agent.setCommitting(false);
  await resume(agent, request, false);
  agent.recorder.session.turnAt = null;
  await journalled(agent, () => agent.recorder.save());
  const client = await agent.connect().catch(ignore);
  await Promise.all([
    client && fromHub(agent.edits.release(client)),
    fromHub(flushFor(agent)),
    showState(agent, "idle"),
  ]);
}

/** The client has closed, so its work is anyone's to commit or discard. */
export async function endSession(agent: Agent): Promise<void> {
  await journalled(agent, async () => {
    agent.recorder.close();
    await agent.recorder.endOpenCalls(agent.cwd, { background: true });
  });
  await fromHub(flushFor(agent));
}
