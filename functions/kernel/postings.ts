// An index for lists by a sender, a type and the like, which costs a write nothing.
//
// An SQLite index is a row written for each row, and rows written are what Cloudflare bills. So for each key this keeps
// one row for each block of the sequence, with the numbers of that key's rows. Blocks are indexed in the background,
// when a list has had to scan a whole one, and a list scans whatever is newer than the last.
import { and, eq, getTableName, lt, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn } from "drizzle-orm/sqlite-core";
import { postings } from "../../schema/tables/workspace/log.ts";
import type { CleanUp, Context } from "./feature.ts";
import { betweenSlices, MAX_SLICES_IN_A_ROW } from "./retention.ts";
import { Counters } from "./store.ts";

/** Stored data depends on it. */
const BLOCK = 1024;
/** Retention has blocks indexed from here on, so that even a first list has a bound. */
const MAX_UNINDEXED_BLOCKS = 100;
const SLICE_POSTINGS = 2000;

/** A table whose rows are numbered by the sequence, and whose keys never change. */
export interface PostingSource {
  /** Stored with its postings. A change to `keys` needs a new name. */
  name: string;
  id: SQLiteColumn;
  /** SQL for each of a row's keys, which is null if it has none of this kind. `join` may give it several. */
  keys: readonly { key: string; join?: string }[];
}

/** Which rows to pick: those after `after` and before `before`, from one end. */
export interface Range {
  after?: number | undefined;
  before?: number | undefined;
  isOldestFirst?: boolean;
  limit: number;
  offset?: number;
}

const counterOf = ({ name }: PostingSource): string => `postings_${name}`;
const firstUnindexed = (ctx: Context, source: PostingSource): number => ctx.use(Counters).get(counterOf(source));
const blocksBehind = (ctx: Context, source: PostingSource): number =>
  Math.floor(ctx.nextSeq / BLOCK) - firstUnindexed(ctx, source);

function firstIdFrom({ store }: Context, { id }: PostingSource, from: number): number | undefined {
  const query = `select min(${id.name}) as id from ${getTableName(id.table)} where ${id.name} >= ?`;
  return store.exec<{ id: number | null }>(query, from).one().id ?? undefined;
}

/** Indexes the next block that is complete and has rows. Says whether there was one. */
function indexBlock(ctx: Context, source: PostingSource): boolean {
  const open = Math.floor(ctx.nextSeq / BLOCK);
  const block = Math.floor((firstIdFrom(ctx, source, firstUnindexed(ctx, source) * BLOCK) ?? ctx.nextSeq) / BLOCK);
  ctx.use(Counters).set(counterOf(source), Math.min(block + 1, open));
  if (block >= open) return false;
  const table = getTableName(source.id.table);
  const id = `${table}.${source.id.name}`;
  for (const { key, join = "" } of source.keys) {
    ctx.store.exec(
      `insert or replace into postings (source, key, block, ids) select ?, ${key}, ?, json_group_array(${id})
       from ${table} ${join} where ${id} >= ? and ${id} < ? and ${key} is not null group by 2`,
      source.name,
      block,
      block * BLOCK,
      (block + 1) * BLOCK,
    );
  }
  return true;
}

class Indexing extends Set<PostingSource> {}

function indexInBackground({ hub }: Context, source: PostingSource): void {
  const underWay = hub.memory.get(Indexing);
  if (underWay.has(source)) return;
  underWay.add(source);
  const work = async (): Promise<void> => {
    for (let slices = 0; slices < MAX_SLICES_IN_A_ROW; slices++) {
      await betweenSlices();
      if (!hub.run((ctx) => indexBlock(ctx, source))) return;
    }
  };
  void work()
    .catch(console.error)
    .finally(() => underWay.delete(source));
}

/** The blocks that have any of the keys, in the order of the range. */
function* blocksWith({ store }: Context, { name }: PostingSource, keys: string, range: Range): Generator<number> {
  const [first, last] = [
    Math.floor((range.after ?? 0) / BLOCK),
    Math.floor((range.before ?? Number.MAX_SAFE_INTEGER) / BLOCK),
  ];
  const [nearest, beyond, step] = range.isOldestFirst ? ["min", ">=", 1] : ["max", "<=", -1];
  const next = `select ${nearest}((select ${nearest}(block) from postings
    where source = ? and key = wanted.value and block ${beyond} ?)) as block from json_each(?) as wanted`;
  for (let from = range.isOldestFirst ? first : last; ; ) {
    const { block } = store.exec<{ block: number | null }>(next, name, from, keys).one();
    if (block === null || block < first || block > last) return;
    yield block;
    from = block + step;
  }
}

/**
 * The numbers of the rows that pass `where`. Every such row must have one of `keys`; without keys, or for a filter that
 * an index of the table serves, the table itself is searched.
 */
export function pickIds(
  ctx: Context,
  source: PostingSource,
  keys: readonly string[] | undefined,
  where: SQL | undefined,
  range: Range,
): number[] {
  const { id } = source;
  const ids: number[] = [];
  const { offset = 0 } = range;
  const wanted = keys ? offset + range.limit : range.limit;
  function search(after: number, before: number, among?: SQL): void {
    if (ids.length >= wanted) return;
    const bounds = sql`${among ? sql`+${id}` : id} between ${Math.max(after, range.after ?? -1) + 1} and ${Math.min(before, range.before ?? before) - 1}`;
    // Among postings, an index on a column of `where` must not tempt SQLite to walk that instead.
    const query = sql`select ${id} from ${id.table} ${among && sql`not indexed`} where ${and(bounds, among, where)}
      order by ${id} ${sql.raw(range.isOldestFirst ? "asc" : "desc")} limit ${wanted - ids.length} offset ${keys ? 0 : offset}`;
    for (const [found] of ctx.db.values<[number]>(query)) ids.push(found);
  }
  const END = Number.MAX_SAFE_INTEGER;
  if (!keys) {
    search(-1, END);
    return ids;
  }
  const unindexedFrom = firstUnindexed(ctx, source) * BLOCK;
  if (!range.isOldestFirst) search(unindexedFrom - 1, END);
  const keyList = JSON.stringify(keys);
  for (const block of ids.length < wanted ? blocksWith(ctx, source, keyList, range) : []) {
    search(
      -1,
      END,
      sql`${id} in (select listed.value from postings, json_each(ids) as listed
      where source = ${source.name} and block = ${block} and postings.key in (select value from json_each(${keyList})))`,
    );
    if (ids.length >= wanted) break;
  }
  if (range.isOldestFirst) search(unindexedFrom - 1, END);
  const isFromNewest = !range.isOldestFirst && ids.length === wanted && (ids.at(-1) ?? 0) > ctx.nextSeq - BLOCK;
  if (!isFromNewest && blocksBehind(ctx, source) > 0) indexInBackground(ctx, source);
  return ids.slice(offset);
}

/** For a feature's clean-up. A number whose row has gone does no harm, so a posting goes only with its whole block. */
export function cleanUpPostings(ctx: Context, source: PostingSource, scope: CleanUp): void {
  const isOurs = eq(postings.source, source.name);
  if (scope.kind === "all") {
    ctx.store.remove(postings, isOurs);
    ctx.use(Counters).set(counterOf(source), 0);
  } else if (scope.kind === "old") {
    const oldest = Math.floor((firstIdFrom(ctx, source, 0) ?? ctx.nextSeq) / BLOCK);
    const { key, block } = postings;
    const slice = ctx.db
      .select({ key, block })
      .from(postings)
      .where(and(isOurs, lt(block, oldest)))
      .limit(SLICE_POSTINGS);
    if (ctx.store.remove(postings, and(isOurs, sql`(key, block) in ${slice}`)) === SLICE_POSTINGS) scope.again();
    else if (Math.floor(ctx.nextSeq / BLOCK) - Math.max(oldest, firstUnindexed(ctx, source)) > MAX_UNINDEXED_BLOCKS)
      indexInBackground(ctx, source);
  }
}
