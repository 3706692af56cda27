// Decides whether an edit or a shell command may go ahead. Each check gives the reason why not, or nothing.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Client } from "../../../lib/client/index.ts";
import type { Conflict } from "../../../schema/claims.ts";
import type { Incident } from "../../../schema/work.ts";
import type { Lines, Match } from "../../tree/access.ts";
import { isAmong } from "../../tree/calls.ts";
import { diffAll, isBinary, linesOf } from "../../tree/diff.ts";
import type { Journal, Scan } from "../../tree/journal.ts";
import type { Located } from "../../tree/journals.ts";
import { type ForeignWork, Ownership, type Threat } from "../../tree/ownership.ts";
import { realPath } from "../../tree/paths.ts";
import { namedBy, type Plan, type PlannedChange } from "../../tree/plan.ts";
import { gitReach, resetsIndex, threatOf } from "../../tree/shell/git-reach.ts";
import { loadAll } from "../../tree/store.ts";
import { claimsOfOthers } from "../../work/claims.ts";
import { type Target, targetsIn, targetsOf } from "../../work/scope.ts";
import { within } from "../within.ts";
import { type Agent, HUB_ANSWERS_WITHIN_MS } from "./agent.ts";
import { keyOf } from "./edit-claims.ts";
import { refuseBusyFile, refuseClaimed, refuseEdit, refuseStaleWrite, refuseThreat } from "./refusals.ts";

/** Each costs a run of git. */
const MAX_GIT_COMMANDS = 200;
const MAX_MATCHES = 1000;

export interface Refused {
  text: string;
  /** For the feed, which gets no source. */
  action: NonNullable<Incident["action"]>;
  journal: Journal | undefined;
  paths: string[];
  others: string[];
  /** The files that the agent is told of once they are free. */
  awaited?: { target: Target; at: Located | undefined }[];
}

export interface Attempt {
  agent: Agent;
  siblings: Agent[];
  cwd: string;
  plan: Plan;
  /** The trees that have just been scanned. Without a journal that is up to date, only claims count. */
  scans: Map<Journal, Scan>;
  hasJournal: boolean;
}

const refusedByClaims = (
  text: string,
  action: Refused["action"],
  journal: Journal | undefined,
  conflicts: Conflict[],
): Refused => ({
  text,
  action,
  journal,
  paths: conflicts.map(({ wanted }) => wanted),
  others: conflicts.map(({ agent }) => agent),
});

/** Whether a command would discard, stash or commit the uncommitted work of an agent whose client is open. */
function guardWork(
  { agent, cwd, plan, hasJournal }: Attempt,
  journal: Journal,
  threat: Threat,
  paths: string[],
): Refused | undefined {
  if (!hasJournal) return undefined;
  const ownership = new Ownership(journal, agent.name);
  const adopted = plan.adopts.filter((each) => each.journal === journal).map(({ path }) => path);
  const work = ownership.against(threat, paths).filter(({ path, isWriting }) => isWriting || !isAmong(path, adopted));
  if (work.length === 0) return undefined;
  const guarded = new Set(work.map(({ path }) => path));
  const own = ownership.uncommittedIn(paths).filter((path) => ownership.isOwn(path) && !guarded.has(path));
  const text = refuseThreat({ journal, threat, work, own }, cwd);
  return { text, action: threat, journal, paths: [...guarded], others: work.map((each) => each.agent) };
}

/** The lines that an edit will change, if its text shows them. */
function linesChanged(file: string, matches: readonly Match[] = []): Lines[] | undefined {
  const content = readFileSync(file, "utf8").replaceAll("\r\n", "\n");
  const found: Lines[] = [];
  for (const match of matches) {
    const text = match.text.replaceAll("\r\n", "\n");
    const { first, last } = match.within ?? { first: 1, last: text.replace(/\n$/, "").split("\n").length };
    if (text === "" || !content.includes(text)) return undefined;
    let [line, from] = [0, 0];
    for (let at = content.indexOf(text); at >= 0; at = content.indexOf(text, at + text.length)) {
      line += content.slice(from, at).split("\n").length - 1;
      from = at;
      if (found.push({ first: line + first, last: line + last }) > MAX_MATCHES) return undefined;
    }
  }
  return found.length > 0 ? found : undefined;
}

const isWithin = (lines: Lines, ranges: readonly Lines[]): boolean => {
  let next = lines.first;
  for (const { first, last } of ranges.toSorted((a, b) => a.first - b.first))
    if (first <= next) next = Math.max(next, last + 1);
  return next > lines.last;
};

async function isInOwnRange({ edits }: Agent, client: Client, change: PlannedChange, target: Target): Promise<boolean> {
  const ranges = change.matches && !edits.holds(target) ? await edits.rangesIn(client, target) : [];
  try {
    return (
      ranges.length > 0 && linesChanged(change.file, change.matches)?.every((lines) => isWithin(lines, ranges)) === true
    );
  } catch {
    return false;
  }
}

/** A subagent works for its parent, which is often waiting for it, so the parent's claims are not in its way. */
async function takeFromParent(agent: Agent, parent: Agent, targets: Target[]): Promise<Conflict[]> {
  await parent.edits.release(await parent.connect(), targets);
  const conflicts = await agent.edits.take(await agent.connect(), targets);
  if (conflicts.length === 0 || conflicts.some((each) => each.agent !== parent.name)) return conflicts;
  const borrowed = new Set(conflicts.map(({ wanted }) => wanted));
  for (const resource of borrowed) agent.borrowed.add(resource);
  const rest = targets.filter(
    ({ tree, resource }) =>
      ![...borrowed].some((each) => keyOf({ tree, resource }) === keyOf({ tree, resource: each })),
  );
  return rest.length < targets.length ? takeFromParent(agent, parent, rest) : [];
}

async function claim({ agent, siblings }: Attempt, client: Client, targets: Target[]): Promise<Conflict[]> {
  const asLent = await agent.edits.take(client, targets);
  const { parent } = agent;
  if (!parent || asLent.length === 0 || asLent.some((each) => each.agent !== parent.name)) return asLent;
  const conflicts = await takeFromParent(agent, parent, targets);
  // Checked last and with no wait in between, so that of two siblings just one keeps the file.
  for (const conflict of asLent) {
    const sibling = siblings.find(({ borrowed }) => borrowed.has(conflict.wanted));
    if (sibling && agent.borrowed.delete(conflict.wanted)) conflicts.push({ ...conflict, agent: sibling.name });
  }
  return conflicts;
}

/** Refuses, once, to replace a file that holds another's change which the agent has not read. */
async function guardUnread({ agent }: Attempt, file: Located): Promise<Refused | undefined> {
  const { journal, path } = file;
  const { recorder } = agent;
  const unseen = new Ownership(journal, agent.name).unseenIn(path, recorder.seenAt(file));
  if (!unseen) return undefined;
  const contents = await loadAll([unseen.from, unseen.last.blob], journal.tree.root);
  const pair = [unseen.from, unseen.last.blob].map((id) => contents.get(id ?? "") ?? Buffer.alloc(0)) as [
    Buffer,
    Buffer,
  ];
  const [hunks = []] = pair.some(isBinary) ? [] : await diffAll([pair]);
  const read = recorder.readOf(file);
  const parts = read && contentSince(file, unseen.last.blob) <= read.at ? read.parts : [];
  if (hunks.length > 0 && hunks.every((hunk) => isWithin(linesOf(hunk), parts))) return undefined;
  recorder.markSeen(file, true);
  return {
    text: refuseStaleWrite(path, unseen.agent, hunks),
    action: "replace",
    journal,
    paths: [path],
    others: [unseen.agent],
  };
}

/** When a file came to hold what it holds now. */
function contentSince({ journal, path }: Located, blob: string | null): number {
  const versions = journal.log.of(path);
  return versions[versions.findLastIndex((version) => version.blob !== blob) + 1]?.at ?? 0;
}

/** Ignored files are nobody's work, and are never claimed. */
async function withoutIgnored(changes: PlannedChange[]): Promise<PlannedChange[]> {
  const kept = changes.filter(({ at }) => !at || at.path === "");
  for (const journal of new Set(changes.flatMap(({ at }) => at?.journal ?? []))) {
    const own = changes.filter(({ at }) => at?.journal === journal && at.path !== "");
    const paths = new Set(await journal.withoutIgnored(own.map(({ at }) => at?.path ?? "")));
    kept.push(...own.filter(({ at }) => paths.has(at?.path ?? "")));
  }
  return kept;
}

const fileOf = ({ at, file }: PlannedChange): string => (at ? join(at.journal.tree.root, at.path) : file);

/** Claims the files that a call writes. */
async function guardWrites(attempt: Attempt, changes: PlannedChange[]): Promise<Refused | undefined> {
  const { agent, cwd, hasJournal } = attempt;
  const writes: { change: PlannedChange; target: Target; at: Located | undefined }[] = [];
  for (const change of changes) {
    for (const target of await targetsOf(fileOf(change), cwd)) writes.push({ change, target, at: change.at });
  }
  if (writes.length === 0) return undefined;
  const refuseBusy = (onlyUncertain: boolean): Refused | undefined => {
    const findWriter = ({ at }: (typeof writes)[number]): ForeignWork | undefined =>
      at && hasJournal ? new Ownership(at.journal, agent.name).writersOf(at.path, onlyUncertain)[0] : undefined;
    const write = writes.find(findWriter);
    const busy = write && findWriter(write);
    return (
      busy && {
        text: refuseBusyFile(busy),
        action: "edit",
        journal: write.at?.journal,
        paths: [busy.path],
        others: [busy.agent],
        awaited: [write],
      }
    );
  };
  const isNew = writes.filter(({ target }) => !agent.edits.holds(target));
  let failure: unknown;
  try {
    const client = await agent.connect();
    const claiming = async (): Promise<Conflict[]> => {
      const whole: Target[] = [];
      for (const { change, target } of writes)
        if (!(await isInOwnRange(agent, client, change, target))) whole.push(target);
      return claim(attempt, client, whole);
    };
    const conflicts = await within(HUB_ANSWERS_WITHIN_MS, claiming());
    const awaited = writes.filter(({ target }) =>
      conflicts.some(({ wanted }) => keyOf({ ...target, resource: wanted }) === keyOf(target)),
    );
    const [first = writes[0] as (typeof writes)[number]] = awaited;
    if (conflicts.length > 0) {
      // A path from the top means the same file wherever the agent is only if it is there.
      const resource = realPath(cwd) === first.target.root ? first.target.resource : fileOf(first.change);
      return { ...refusedByClaims(refuseEdit(conflicts, resource), "edit", first.at?.journal, conflicts), awaited };
    }
  } catch (error) {
    // Without the hub, the journal still knows who is at work on a file in this tree.
    const busy = refuseBusy(false);
    if (busy) return busy;
    failure = error;
  }
  // A change that is certain has a claim, which its agent may give up early. One that is uncertain has none.
  let refused = refuseBusy(true);
  for (const { at, how } of hasJournal ? changes : [])
    if (at && how === "replace") refused ??= await guardUnread(attempt, at);
  if (!refused && failure) throw failure;
  if (refused && agent.client) {
    await within(
      HUB_ANSWERS_WITHIN_MS,
      agent.edits.release(
        agent.client,
        isNew.map(({ target }) => target),
      ),
    ).catch(() => {});
  }
  return refused;
}

async function guardClaims(
  { agent }: Attempt,
  journal: Journal | undefined,
  action: Threat | "edit",
  targets: Target[],
  isGit: boolean,
): Promise<Refused | undefined> {
  if (targets.length === 0) return undefined;
  const own = [agent.name, agent.parent?.name ?? agent.name];
  const conflicts = await within(HUB_ANSWERS_WITHIN_MS, claimsOfOthers(await agent.connect(), targets, own, isGit));
  return conflicts.length > 0 ? refusedByClaims(refuseClaimed(conflicts), action, journal, conflicts) : undefined;
}

/** The journal is asked first, as it needs no hub. Throws if claims cannot be checked. */
export async function guard(attempt: Attempt, isShell: boolean): Promise<Refused | undefined> {
  const { plan, cwd, scans } = attempt;
  if (plan.git.length > MAX_GIT_COMMANDS) throw new Error(`the command runs git more than ${MAX_GIT_COMMANDS} times`);
  const claimChecks: (() => Promise<Refused | undefined>)[] = [];
  const withResetIndex = new Set<Journal>();
  for (const { cwd: folder, words, journal } of plan.git) {
    const { root } = journal.tree;
    const paths = await gitReach(folder, words, {
      root,
      status: scans.get(journal)?.status.files,
      isIndexReset: withResetIndex.has(journal),
    });
    if (resetsIndex(words)) withResetIndex.add(journal);
    const refused = guardWork(attempt, journal, threatOf(words), paths);
    if (refused) return refused;
    claimChecks.push(async () => guardClaims(attempt, journal, threatOf(words), await targetsIn(root, paths), true));
  }
  const changes = await withoutIgnored(plan.changes);
  const removals = changes.filter(({ how }) => how === "delete");
  for (const journal of plan.journals) {
    const refused = guardWork(
      attempt,
      journal,
      "discard",
      removals.filter(({ at }) => at?.journal === journal).flatMap(namedBy),
    );
    if (refused) return refused;
  }
  // What a command removes, or finds by a wildcard, may be a whole folder. It is checked, and not claimed.
  const isBroad = ({ how, isGlob }: PlannedChange): boolean => isShell && (isGlob || how === "delete");
  for (const change of changes.filter(isBroad)) {
    const action = change.how === "delete" ? "discard" : "edit";
    claimChecks.push(async () =>
      guardClaims(attempt, change.at?.journal, action, await targetsOf(fileOf(change), cwd, change.isGlob), false),
    );
  }
  const writes = changes.filter((change) => !isBroad(change));
  for (const check of [...claimChecks, () => guardWrites(attempt, writes)]) {
    const refused = await check();
    if (refused) return refused;
  }
  return undefined;
}
