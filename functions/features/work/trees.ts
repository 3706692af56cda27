// The trees' reports, and the events that follow from a new one.
import { eq } from "drizzle-orm";
import type * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { trees } from "../../../schema/tables/workspace/work.ts";
import { DAY_MS } from "../../../schema/time.ts";
import { conflictKey, WORK_LIMITS, type WorkConflict, type workOperations } from "../../../schema/work.ts";
import { describeLines } from "../../../schema/work-words.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { presentAgents } from "../../kernel/presence.ts";
import type { Store } from "../../kernel/store.ts";
import { conflictsAmong, filesOf, type TreeRow } from "./conflicts.ts";

type Report = (typeof workOperations)["work.report"];

/** A report may start many conflicts at once, and each event costs a row. */
const MAX_CONFLICT_EVENTS = 20;
/** All reports together, as JSON. They are held in memory. */
const MAX_ALL_LENGTH = 8_000_000;

const lengthOf = ({ files, conflicts }: Pick<TreeRow, "files" | "conflicts">): number =>
  JSON.stringify([files, conflicts]).length;

const overLimit = (limit: string): Refusal =>
  new Refusal("VALIDATION_ERROR", `The report is over the limit of ${limit}. Merge or remove trees that are done.`);

export class Trees {
  readonly #store: Store;
  readonly #byId = new Map<string, TreeRow>();
  readonly #lengths = new Map<string, number>();

  constructor(store: Store) {
    this.#store = store;
    for (const row of store.db.select().from(trees).all()) this.#keep(row, lengthOf(row));
  }

  find(id: string): TreeRow | undefined {
    return this.#byId.get(id);
  }

  in(repository: string | undefined): TreeRow[] {
    return [...this.#byId.values()].filter((row) => repository === undefined || row.repository === repository);
  }

  put(row: TreeRow): void {
    const length = lengthOf(row);
    const others = this.in(undefined).filter(({ id }) => id !== row.id);
    const { reportLength, treesPerRepository } = WORK_LIMITS;
    if (length > reportLength) throw overLimit(`${reportLength} characters for one tree`);
    if (others.length >= WORK_LIMITS.trees) throw overLimit(`${WORK_LIMITS.trees} trees`);
    if (others.filter(({ repository }) => repository === row.repository).length >= treesPerRepository) {
      throw overLimit(`${treesPerRepository} trees in one repository`);
    }
    if (others.reduce((sum, { id }) => sum + (this.#lengths.get(id) ?? 0), length) > MAX_ALL_LENGTH) {
      throw overLimit(`${MAX_ALL_LENGTH} characters for all trees`);
    }
    // Setting the key again would also write its index.
    const { id, ...fields } = row;
    if (this.#byId.has(id)) this.#store.db.update(trees).set(fields).where(eq(trees.id, id)).run();
    else this.#store.db.insert(trees).values(row).run();
    this.#keep(row, length);
  }

  remove({ id }: TreeRow): void {
    this.#store.db.delete(trees).where(eq(trees.id, id)).run();
    this.#byId.delete(id);
    this.#lengths.delete(id);
  }

  #keep(row: TreeRow, length: number): void {
    this.#byId.set(row.id, row);
    this.#lengths.set(row.id, length);
  }
}

function conflictsOf(ctx: Context, row: TreeRow | undefined): WorkConflict[] {
  const others = row
    ? ctx
        .use(Trees)
        .in(row.repository)
        .filter(({ id }) => id !== row.id)
    : [];
  return conflictsAmong(others.map((other) => [row as TreeRow, other]));
}

/** The agents that work in these trees, or have written what conflicts. */
function concernedBy(ctx: Context, { sides }: WorkConflict): string[] {
  const authors = sides
    .flatMap((side) => side.authors)
    .flatMap((name) => (name && ctx.use(Agents).find(name)?.id) || []);
  const present = presentAgents(ctx).filter(({ work }) => sides.some(({ tree }) => tree === work?.tree));
  return [...new Set([...authors, ...present.map(({ id }) => id)])];
}

function announceConflicts(ctx: Context, before: WorkConflict[], after: WorkConflict[]): void {
  const missingFrom = (conflicts: WorkConflict[], others: WorkConflict[]): WorkConflict[] => {
    const keys = new Set(others.map(conflictKey));
    return conflicts.filter((conflict) => !keys.has(conflictKey(conflict))).slice(0, MAX_CONFLICT_EVENTS);
  };
  for (const conflict of missingFrom(after, before)) {
    const who = conflict.sides.map(({ agent, branch, folder }) => `${agent ?? "the person"} on ${branch ?? folder}`);
    const where = conflict.lines.length > 0 ? `, at ${describeLines(conflict)}` : "";
    const preview = `${who.join(" and ")} ${conflict.certain ? "will conflict" : "have both changed it"}${where}`;
    const feed = { type: "conflict", target: conflict.path, preview };
    const agentId = ctx.use(Agents).find(conflict.agents[0] ?? "")?.id ?? null;
    ctx.emit("work.conflict", conflict, { agentId, feed, concerns: concernedBy(ctx, conflict) });
  }
  for (const conflict of missingFrom(before, after)) {
    ctx.emit("work.conflict_ended", conflict, { concerns: concernedBy(ctx, conflict) });
  }
}

/** What a list of changes shows of a tree. */
const outlineOf = (row: TreeRow | undefined): string =>
  JSON.stringify(
    row && [
      row.repository,
      row.folder,
      row.branch,
      row.files.map((file) => [file.path, file.authors, file.suspects, file.committed]),
    ],
  );

/** Replaces a tree's row, or with no `next` removes it. */
export function replaceTree(ctx: Context, known: TreeRow | undefined, next: TreeRow | undefined): WorkConflict[] {
  const before = conflictsOf(ctx, known);
  if (next) ctx.use(Trees).put(next);
  else if (known) ctx.use(Trees).remove(known);
  const after = conflictsOf(ctx, next);
  const row = next ?? known;
  if (row && outlineOf(known) !== outlineOf(next)) {
    const { id: tree, machine, repository } = row;
    // Other machines learn that they are no longer alone, and then report without delay.
    const others = presentAgents(ctx).filter(({ work }) => work?.repository === repository && work.machine !== machine);
    ctx.emit(
      "work.changed",
      { tree, machine, repository, files: next?.files.length ?? 0 },
      { concerns: others.map(({ id }) => id) },
    );
  }
  announceConflicts(ctx, before, after);
  return after;
}

export function report(ctx: Context, { tree: id, ...input }: z.output<Report["input"]>): z.output<Report["output"]> {
  const known = ctx.use(Trees).find(id);
  const { identity, role } = ctx.caller;
  if (known && known.owner !== identity && role !== "owner") {
    throw new Refusal("FORBIDDEN", `The tree ${id} is reported by another member of this workspace.`);
  }
  const peers = ctx
    .use(Trees)
    .in(input.repository)
    .filter((row) => row.id !== id);
  const revision = Math.max(known?.revision ?? 0, ...peers.map((row) => row.revision)) + 1;
  const next = input.files.length > 0 ? { ...input, id, owner: identity, revision, updatedAt: ctx.now } : undefined;
  // A report that says nothing new is not written, unless that keeps the tree from retention.
  const isAsKnown = (row: TreeRow): boolean =>
    next !== undefined &&
    ctx.now - row.updatedAt < DAY_MS / 2 &&
    outlineOf(row) === outlineOf(next) &&
    JSON.stringify(row.files) === JSON.stringify(next.files) &&
    JSON.stringify(conflictsOf(ctx, row)) === JSON.stringify(conflictsOf(ctx, next)) &&
    JSON.stringify(row.conflicts) === JSON.stringify(next.conflicts);
  const conflicts = known && isAsKnown(known) ? conflictsOf(ctx, known) : replaceTree(ctx, known, next);
  const remote = peers.filter(({ machine }) => machine !== input.machine);
  return {
    conflicts: conflicts.filter(({ sides }) => sides[1]?.machine !== input.machine),
    shared: input.files.map(({ path }) => path).filter((path) => remote.some((row) => filesOf(row).has(path))),
  };
}
