// What an agent is told of its work and of others'. A notice is a line or two, comes once, and says what to do.
import { conflictKey, type WorkConflict } from "../../../schema/work.ts";
import { spellRanges } from "../../../schema/work-words.ts";
import { oneLine } from "../../output.ts";
import { JOURNAL_LIMITS } from "../../tree/files.ts";
import { holdersOf, type Journal } from "../../tree/journal.ts";
import { type Author, isSameContent, type Version } from "../../tree/log.ts";
import { isOwnSide } from "../../tree/ownership.ts";
import { spellPath } from "../../tree/plan.ts";
import { contentsOf, idOf } from "../../tree/restore.ts";
import { parentOf, Sessions, writersOf } from "../../tree/sessions.ts";
import type { Recorder, Result } from "./recorder.ts";

const MAX_NAMED = 4;
/** Notices of one kind at one hook. */
const MAX_LINES = 4;
const MAX_TOLD_CONFLICTS = 2000;

/** A file's name is another's text, and stays on its line. */
const shown = (text: string): string =>
  /^[^\s"\p{C}]{1,200}$/u.test(text) ? text : JSON.stringify(oneLine(text.toWellFormed(), 200));

export function listOf(items: readonly string[]): string {
  const all = [...new Set(items)];
  return all.slice(0, MAX_NAMED).join(", ") + (all.length > MAX_NAMED ? ` and ${all.length - MAX_NAMED} more` : "");
}

export const filesOf = (paths: readonly string[]): string => listOf(paths.map(shown));
const whose = (authors: readonly Author[]): string =>
  listOf(authors.map((name) => (name === null ? "your user's" : `${name}'s`)));

function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = new Map<unknown, Item[]>();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return [...groups.values()];
}

/** The command that undoes what one change did to these files. */
function restoreCommand(journal: Journal, hit: Version[], cwd: string): string {
  const [first] = hit as [Version];
  const isPlain = hit.length <= MAX_NAMED && hit.every(({ path }) => !/[\p{C}\u2028\u2029]/u.test(path));
  const files = (isPlain ? hit.map(({ path }) => path) : [""]).map((path) => spellPath({ journal, path }, cwd));
  const contents = contentsOf(journal.log.of(first.path));
  const earlier = contents[contents.findIndex(({ at }) => at === first.at) - 1];
  const which = isPlain && hit.length === 1 && earlier?.blob ? `--version ${idOf(earlier)}` : `--before ${idOf(first)}`;
  return `signalbox restore ${files.join(" ")} ${which}`;
}

function describeHarm(journal: Journal, hit: Version[], agent: string, cwd: string): string[] {
  const sessions = new Sessions();
  const isMine = (author: Author): boolean =>
    author === agent || (author !== null && parentOf(author) === agent && sessions.ownerOf(author) === agent);
  const [first] = hit as [Version];
  const culprits = writersOf(first);
  const others = culprits.filter((name) => name !== agent);
  const verb = hit.every(({ isClean, blob }) => isClean || blob === null) ? "removed" : "overwrote";
  const lines: string[] = [];
  const foreign = culprits.includes(agent) ? hit.filter(({ harmed }) => harmed?.some((author) => !isMine(author))) : [];
  if (foreign.length > 0) {
    const owners = foreign.flatMap(({ harmed = [] }) => harmed.filter((author) => !isMine(author)));
    const by = others.length > 0 ? `your call, or one of ${whose(others)},` : "your call";
    const what = `${whose(owners)} uncommitted work in ${filesOf(foreign.map(({ path }) => path))}`;
    lines.push(
      `Signalbox: ${by} ${verb} ${what}. Unless that was meant, put it back with:\n${restoreCommand(journal, foreign, cwd)}`,
    );
  }
  const own = hit.filter(({ harmed }) => harmed?.some(isMine));
  if (own.length > 0) {
    const by =
      others.length === 0
        ? "something outside your calls"
        : `a call of ${whose(others)}${culprits.includes(agent) ? ", or yours," : ""}`;
    const lead = `Signalbox: ${by} ${verb} your uncommitted work in ${filesOf(own.map(({ path }) => path))}.`;
    const isBack = own.every(({ path, at }) => journal.log.of(path).some((later) => later.at > at && later.isReturn));
    lines.push(
      isBack ? `${lead} It has been restored since.` : `${lead} To get it back:\n${restoreCommand(journal, own, cwd)}`,
    );
  }
  return lines;
}

export const describeStaleReads = (paths: readonly string[], writers: readonly string[]): string =>
  `Signalbox: ${listOf(writers)} changed ${filesOf(paths)} after you read ${new Set(paths).size > 1 ? "them" : "it"}. Read again before you rely on it.`;

/** What has happened in a tree since the agent was last told. */
export function journalNotices(recorder: Recorder, journal: Journal, agent: string, cwd: string): string[] {
  const { log, tree } = journal;
  log.catchUp();
  const fresh = log.since(recorder.session.cursors[tree.id] ?? log.lastAt);
  const isRelevant = (version: Version): boolean => version.harmed !== undefined;
  const harm = groupBy(fresh.filter(isRelevant), (each) => `${each.at} ${writersOf(each)}`).flatMap((hit) =>
    describeHarm(journal, hit, agent, cwd),
  );
  const stale = fresh.filter((version) => {
    const read = recorder.readOf({ journal, path: version.path });
    const writers = writersOf(version);
    if (!read || read.isStale || version.at <= read.at || version.blob === read.blob) return false;
    if (writers.length === 0 || writers.some((name) => isOwnSide(agent, name))) return false;
    const versions = log.of(version.path);
    const previous = versions[versions.indexOf(version) - 1];
    if (previous && isSameContent(previous, version)) return false;
    read.isStale = true;
    return !version.harmed?.includes(agent);
  });
  const reads =
    stale.length > 0
      ? [
          describeStaleReads(
            stale.map(({ path }) => path),
            stale.flatMap(writersOf),
          ),
        ]
      : [];
  recorder.session.cursors[tree.id] = log.lastAt;
  const more =
    harm.length > MAX_LINES
      ? ['Signalbox: more work was overwritten before that. "signalbox history FILE" lists each version.']
      : [];
  return [...more, ...harm.slice(-MAX_LINES), ...reads];
}

/** What the agent's own call has changed beyond the journal's limits. */
export function limitNotices({ versions, floods, journal }: Result, agent: string): string[] {
  const { filesAtOnce, files, fileBytes, bytesAtOnce } = JOURNAL_LIMITS;
  const isFirst = ({ path, at }: Version): boolean =>
    !journal.log.of(path).some((each) => each.at < at && each.kept === "nowhere");
  const large = versions.filter(
    (each) => each.kept === "nowhere" && !each.isClean && writersOf(each).includes(agent) && isFirst(each),
  );
  const advice = "If they are generated, add them to .gitignore; otherwise commit them.";
  const folders = filesOf(floods.map((folder) => folder || "./"));
  return [
    floods.length > 0 &&
      `Signalbox: the files changed in ${folders} are not saved, as they are over the journal's limit of ${filesAtOnce} at once or ${files} in all. ${advice}`,
    large.length > 0 &&
      `Signalbox: not saved, as over the journal's limit of ${fileBytes / 2 ** 20} MiB a file or ${bytesAtOnce / 2 ** 20} MiB at once: ${filesOf(large.map(({ path }) => path))}. ${advice}`,
  ].filter((line) => line !== false);
}

/** A command has removed a whole tree. Its work can still be printed from another of the repository's. */
export function removedTreeNotices({ log, tree }: Journal, agent: string): string[] {
  const lost = [...log.uncommitted.values()].filter(
    (version) => version.blob && holdersOf(version).some((author) => author !== agent),
  );
  const [first] = lost;
  if (!first) return [];
  const owners = lost.flatMap(holdersOf).filter((author) => author !== agent);
  const what = `${whose(owners)} uncommitted work in ${filesOf(lost.map(({ path }) => path))}`;
  return [
    `Signalbox: your call removed ${shown(tree.root)}, with ${what}. "signalbox history FILE" lists the versions, and "signalbox restore FILE --version ID" brings one here.`,
  ];
}

function describeConflicts(group: WorkConflict[]): string {
  const [{ sides }] = group as [WorkConflict];
  const [ours, theirs] = [sides[0], sides[1]];
  const names = group.flatMap((conflict) => conflict.sides[1]?.authors ?? []);
  const place = theirs?.branch ? `on branch ${shown(theirs.branch)}` : `in ${shown(theirs?.folder ?? "")}`;
  const where = theirs?.branch === ours?.branch && theirs?.branch ? `${place} in ${shown(theirs.folder)}` : place;
  const files = listOf(
    group.map(
      ({ path, lines }) =>
        shown(path) +
        (lines.length > 0
          ? ` (${lines.length === 1 && lines[0]?.[0] === lines[0]?.[1] ? "line" : "lines"} ${spellRanges(lines.slice(0, MAX_NAMED))})`
          : ""),
    ),
  );
  const agent = names.findLast((name) => name !== null);
  const advice = agent
    ? `Agree on it now with comm_send ${JSON.stringify({ to: agent, content: "…" })}.`
    : "Tell your user.";
  const verb = group.some(({ certain }) => certain) ? "will conflict" : "may conflict";
  return `Signalbox: your change to ${files} ${verb} with ${whose(names)} ${where}. ${advice}`;
}

/** The conflicts of the agent's own changes that it has not heard of. One that ends and comes back is told again. */
export function conflictNotices({ session }: Recorder, conflicts: readonly WorkConflict[], agent: string): string[] {
  const isMine = (author: Author): boolean => author !== null && (author === agent || parentOf(author) === agent);
  const own = conflicts.filter(
    ({ sides: [ours, theirs] }) => ours?.authors.some(isMine) && !theirs?.authors.every((name) => name === agent),
  );
  const told = new Set(session.told);
  const fresh = own.filter((conflict) => !told.has(conflictKey(conflict))).slice(0, MAX_TOLD_CONFLICTS);
  session.told = own.slice(0, MAX_TOLD_CONFLICTS).map(conflictKey);
  const groups = groupBy(fresh, ({ sides, certain }) => `${sides[1]?.tree} ${certain}`);
  const more =
    groups.length > MAX_LINES
      ? [`Signalbox: also with ${groups.length - MAX_LINES} more trees; "signalbox conflicts" lists all.`]
      : [];
  return [...groups.slice(0, MAX_LINES).map(describeConflicts), ...more];
}
