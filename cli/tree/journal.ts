// Records each state of a tree's uncommitted files, and whose work it is.
import { join } from "node:path";
import { MINUTE_MS } from "../../schema/time.ts";
import { type Attribution, attribute, type Call, isAmong, readCalls, saveCalls } from "./calls.ts";
import { entriesAtHead } from "./entries.ts";
import { JOURNAL_LIMITS, stampOf } from "./files.ts";
import { gitAnswer } from "./git.ts";
import { findCommitted, findUndone, uncommittedRun } from "./harm.ts";
import { type Author, isSameContent, recordTree, type Version, VersionLog } from "./log.ts";
import { parentOf, Sessions } from "./sessions.ts";
import { type Snapshot, Snapshots, withoutFloods } from "./snapshot.ts";
import { matchIgnored, readStatus, type Status, type StatusEntry } from "./status.ts";
import { isLink } from "./store.ts";
import type { Tree } from "./tree.ts";

type Draft = Omit<Version, "at">;

/** A file to look at. Without `isClean`, its content is compared with the commit's. */
interface Subject {
  path: string;
  head: StatusEntry["head"];
  isClean?: boolean | undefined;
}

export interface Scan {
  status: Status;
  versions: Version[];
  /** Folders that this scan is the first to leave out, as too many files changed there. */
  floods: string[];
}

const distinct = <Item>(...lists: (readonly Item[] | undefined)[]): Item[] => [
  ...new Set(lists.flatMap((list) => list ?? [])),
];
const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

/** All whose work a version holds, or may hold. */
export const holdersOf = (version: Draft | undefined): Author[] => distinct(version?.authors, version?.suspects);

/** A version that says more of the same content. What concerned only the change itself is not said again. */
export const revised = (version: Version, changes: Partial<Draft>): Draft => ({
  ...version,
  harmed: undefined,
  committed: undefined,
  ...changes,
});

/** Runs one piece of work at a time. */
export function createQueue(): <Result>(work: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => {});
    return result;
  };
}

export class Journal {
  readonly tree: Tree;
  readonly log: VersionLog;
  /** When the whole tree was last looked at by this process. */
  scannedAt = 0;
  readonly #snapshots: Snapshots;
  /** Git's status is slow in a large tree, and has a queue of its own so that no edit waits for it. */
  readonly #inScanOrder = createQueue();
  readonly #inOrder = createQueue();
  #heads = { stamp: "", entries: new Map<string, StatusEntry["head"]>() };
  #ignored = { stamp: "", until: 0, paths: Promise.resolve(new Set<string>()) };
  #floods: string[] = [];

  constructor(tree: Tree) {
    this.tree = tree;
    this.log = new VersionLog(tree.id);
    this.#snapshots = new Snapshots(tree.root);
  }

  get calls(): Call[] {
    return readCalls(this.tree.id);
  }

  /** Looks at every uncommitted file. With `finished`, that call has run and ends here. */
  scan(finished?: Call): Promise<Scan> {
    return this.#inScanOrder(async () => {
      const startedAt = Date.now();
      const status = await readStatus(this.tree.root);
      return this.#inOrder(async () => {
        this.log.catchUp();
        const { uncommitted } = this.log;
        const listed = new Map(status.files.map((entry) => [entry.path, entry]));
        const room = Math.min(JOURNAL_LIMITS.filesAtOnce, Math.max(JOURNAL_LIMITS.files - uncommitted.size, 0));
        const { kept, folders } = withoutFloods(
          [...listed.keys()].filter((path) => !uncommitted.has(path)),
          room,
        );
        const subjects = [...uncommitted.keys(), ...kept].map((path): Subject => {
          const [entry, last] = [listed.get(path), this.log.of(path).at(-1)];
          // An edit that was recorded while git looked knows better.
          if (!last || last.at < startedAt) return { path, head: entry?.head, isClean: !entry };
          return { path, head: entry ? entry.head : last.head ? { blob: last.head, mode: last.mode } : undefined };
        });
        const versions = await this.#record(subjects, finished, true);
        const floods = folders.filter((folder) => !this.#floods.includes(folder));
        this.#floods = folders;
        this.scannedAt = startedAt;
        return { status, versions, floods };
      });
    });
  }

  /** Looks at these files alone, without git's index. */
  note(paths: readonly string[], finished?: Call): Promise<Version[]> {
    return this.#inOrder(async () => {
      this.log.catchUp();
      const wanted = await this.withoutIgnored([...new Set(paths)]);
      const heads = await this.#headsOf(wanted);
      return this.#record(
        wanted.map((path) => ({ path, head: heads.get(path) })),
        finished,
        false,
      );
    });
  }

  /** Leaves out what git ignores. A file that is tracked counts, whatever rule it matches. */
  async withoutIgnored(paths: readonly string[]): Promise<string[]> {
    const inside = paths.filter((path) => path !== "" && !/(?:^|\/)\.git(?:\/|$)/.test(path));
    const heads = await this.#headsOf(inside.filter((path) => !this.log.uncommitted.has(path)));
    const unknown = inside.filter((path) => !heads.get(path) && !this.log.uncommitted.has(path));
    // The three looks around an edit come within moments, and ask git once while the rules stay as they are.
    const rules = unknown.flatMap((path) =>
      path.split("/").map((_, depth, names) => join(this.tree.root, ...names.slice(0, depth), ".gitignore")),
    );
    const stamp = [unknown, stampOf([...new Set(rules), join(this.tree.commonDir, "info/exclude")])].join("\0");
    if (unknown.length > 0 && (this.#ignored.stamp !== stamp || Date.now() > this.#ignored.until)) {
      this.#ignored = { stamp, until: Date.now() + MINUTE_MS, paths: matchIgnored(this.tree.root, unknown) };
    }
    const ignored = unknown.length > 0 ? await this.#ignored.paths : undefined;
    return inside.filter((path) => !ignored?.has(path));
  }

  /** Changes from now on may be this call's. The caller has just looked at what it can reach. */
  begin(call: Call): void {
    saveCalls(this.tree.id, [...this.calls.filter(({ id }) => id !== call.id), call]);
  }

  /** Ends calls that are not known to have run. What changed while they were open stays uncertain. */
  async abandon(isMeant: (call: Call) => boolean): Promise<void> {
    const calls = this.calls.filter(isMeant);
    if (calls.length === 0) return;
    try {
      if (calls.some(({ kind }) => kind !== "edit")) await this.scan();
      else await this.note(calls.flatMap(({ paths }) => paths));
    } finally {
      this.#forget(calls);
    }
  }

  #forget(ended: readonly Call[]): void {
    const { calls } = this;
    const rest = calls.filter(({ id }) => !ended.some((call) => call.id === id));
    if (rest.length < calls.length) saveCalls(this.tree.id, rest);
  }

  async #headsOf(paths: readonly string[]): Promise<Map<string, StatusEntry["head"]>> {
    const stamp = this.tree.headStamp;
    if (this.#heads.stamp !== stamp || this.#heads.entries.size > JOURNAL_LIMITS.files) {
      this.#heads = { stamp, entries: new Map() };
    }
    const { entries } = this.#heads;
    const missing = paths.filter((path) => !entries.has(path));
    const found = await entriesAtHead(this.tree, missing);
    for (const path of missing) entries.set(path, found.get(path));
    return entries;
  }

  /** Line endings and other filters can make a file differ from its blob, and still be clean. */
  async #isCommitted(
    { path, head }: Subject,
    { blob, mode, kept }: Snapshot,
    last: Version | undefined,
  ): Promise<boolean> {
    // A file that is missing before anyone has touched it may lie outside a sparse checkout.
    if (!head || blob === null) return !head ? blob === null : !last || (last.isClean === true && last.blob === null);
    if (last?.head === head.blob && isSameContent(last, { blob, mode })) return last.isClean === true;
    if (blob === head.blob) return true;
    const clean = this.log.of(path).findLast((version) => version.isClean && version.kept !== "git");
    if (clean?.head === head.blob) return clean.blob === blob;
    if (kept || isLink(mode)) return false;
    return (await gitAnswer(this.tree.root, ["hash-object", "--", join(this.tree.root, path)])) === head.blob;
  }

  async #record(subjects: Subject[], finished: Call | undefined, isScan: boolean): Promise<Version[]> {
    const { log, tree } = this;
    const paths = subjects.map(({ path }) => path);
    const snapshots = await this.#snapshots.take(paths, (path) => log.of(path).at(-1));
    const open = [...this.calls.filter(({ id }) => id !== finished?.id), ...(finished ? [finished] : [])];
    const sessions = new Sessions();
    const baselines: Draft[] = [];
    const drafts: Draft[] = [];
    for (const subject of subjects) {
      const { path, head } = subject;
      const snapshot = snapshots.get(path) as Snapshot;
      const last = log.of(path).at(-1);
      const isClean = subject.isClean ?? (await this.#isCommitted(subject, snapshot, last));
      const state = { path, ...snapshot, head: head?.blob ?? (isClean ? snapshot.blob : null) };
      const isSame = last !== undefined && isSameContent(last, snapshot);
      if (isSame && isClean === (last.isClean === true)) {
        const changes = this.#settle(last, finished) ?? (last.head === state.head ? undefined : {});
        if (changes) drafts.push(revised(last, { ...state, ...changes }));
      } else if (isClean && (!last || last.isClean)) {
        if (last || snapshot.blob !== null) drafts.push({ ...state, isClean, agent: null, authors: [] });
      } else if (isClean && isSame) {
        const committed = holdersOf(last);
        drafts.push(
          revised(last, { ...state, isClean, authors: [], suspects: undefined, pendingOn: undefined, committed }),
        );
      } else {
        if (head && !isClean && (!last || (last.isClean && last.head !== head.blob))) {
          baselines.push({ path, ...head, head: head.blob, kept: "git", isClean: true, agent: null, authors: [] });
        }
        drafts.push(await this.#describe(state, isClean, attribute(path, open, finished), sessions));
      }
    }
    const discarded = drafts.filter(({ isClean, committed }) => isClean && !committed);
    const before = discarded.flatMap(({ path }) => log.uncommitted.get(path) ?? []);
    const committed = await findCommitted(tree, before);
    for (const draft of discarded.filter(({ path }) => committed.has(path))) {
      Object.assign(draft, { harmed: undefined, committed: holdersOf(log.uncommitted.get(draft.path)) });
    }
    if (drafts.length > 0 || isScan) {
      recordTree({ id: tree.id, root: tree.root, commonDir: tree.commonDir, repository: await tree.repository() });
    }
    const versions = log.append(baselines, drafts).slice(baselines.length);
    // A client that was killed has run no hook to end its calls.
    const lost = isScan ? open.filter(({ agent }) => !sessions.ownerOf(agent)) : [];
    this.#forget(finished ? [finished, ...lost] : lost);
    return versions;
  }

  /** A change that another's hook saw in the middle of a call becomes that call's once it has run. */
  #settle(last: Version, finished: Call | undefined): Partial<Draft> | undefined {
    if (!finished || last.pendingOn !== finished.id || last.isClean) return undefined;
    const { agent } = finished;
    const earlier = this.log.of(last.path).findLast(({ pendingOn }) => pendingOn !== finished.id);
    const authors = distinct(last.authors, [agent]);
    const suspects = unlessEmpty((earlier?.suspects ?? []).filter((name) => !authors.includes(name)));
    return { agent, authors, suspects, candidates: undefined, pendingOn: undefined };
  }

  /** The version for a file whose content has changed. */
  async #describe(
    state: Pick<Draft, "path" | "blob" | "mode" | "kept" | "head">,
    isClean: boolean,
    { calls, ...by }: Attribution,
    sessions: Sessions,
  ): Promise<Draft> {
    const { path, blob } = state;
    const versions = this.log.of(path);
    const last = this.log.uncommitted.get(path);
    const run = uncommittedRun(versions);
    // An edit that happens to give earlier content is new work.
    const mayReturn = !isClean && blob !== null && !calls.some(({ kind }) => kind === "edit");
    const earlier = mayReturn ? versions.findLast((each) => !each.isClean && isSameContent(each, state)) : undefined;

    const agents = distinct(calls.map(({ agent }) => agent));
    const [only] = agents.length === 1 ? agents : [];
    const isOwn = (author: Author): boolean =>
      author !== null &&
      only !== undefined &&
      (author === only || (parentOf(author) === only && !sessions.find(author)));
    // Work that may be the culprit's own is not told of as the other candidates'.
    let exposed = (last?.suspects?.some(isOwn) ? (last?.authors ?? []) : holdersOf(last)).filter(
      (each) => !isOwn(each),
    );
    if (calls.some(({ expected }) => isAmong(path, expected))) exposed = [];
    // What the person does is their choice. But a tool that rolls a file back, as a commit hook that has set
    // unstaged work aside does, undoes a working agent's edit unseen.
    if (calls.length === 0) exposed = earlier ? exposed.filter((each) => each && sessions.isWriting(each, run)) : [];
    const harmed = unlessEmpty(await findUndone(this.tree, run, blob, exposed));

    if (isClean) return { ...state, ...by, pendingOn: undefined, isClean, authors: [], harmed };
    if (earlier) {
      const { agent, candidates, authors, suspects } = earlier;
      const writer = harmed ? by : { agent, candidates };
      return { ...state, ...writer, pendingOn: undefined, authors, suspects, harmed, isReturn: true };
    }
    const stashed = !last && mayReturn ? await this.#findStashed(versions, blob) : [];
    const authors = distinct(last?.authors, stashed, by.candidates || stashed.length > 0 ? [] : [by.agent]);
    // Another's hook may have seen this very call half done.
    const isSettled = by.agent !== null && calls.some(({ id }) => id === last?.pendingOn);
    const before = isSettled ? versions.findLast(({ pendingOn }) => pendingOn !== last?.pendingOn) : last;
    const suspects = unlessEmpty(distinct(before?.suspects, by.candidates).filter((name) => !authors.includes(name)));
    return { ...state, ...by, authors, suspects, harmed };
  }

  /** The authors of work that was set aside, and has been merged back into a file that has moved on meanwhile. */
  async #findStashed(versions: readonly Version[], blob: string | null): Promise<Author[]> {
    const end = versions.findLastIndex(({ isClean }) => !isClean) + 1;
    if (end === 0 || versions[end]?.committed) return [];
    const run = uncommittedRun(versions.slice(0, end));
    const authors = run.at(-1)?.authors ?? [];
    const undone = await findUndone(this.tree, run, blob, authors);
    return authors.filter((author) => !undone.includes(author));
  }
}
