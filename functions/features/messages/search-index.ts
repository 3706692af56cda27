import { and, desc, type SQL, sql } from "drizzle-orm";
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { LIMITS } from "../../../schema/limits.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { Counters, type Store } from "../../kernel/store.ts";
import { indexText, matchExpression } from "./search-text.ts";

/** The FTS5 table. drizzle cannot generate a virtual table, so its migration is written out. */
export const searchTable = sqliteTable("message_search", { rowid: integer().notNull(), words: text().notNull() });

const INDEXED_THROUGH = "search_indexed_through";
const INDEX_EVERY = 1024;
const INDEX_EVERY_LENGTH = 500_000;
/** FTS5's own default. */
const AUTOMERGE_SEGMENTS = 4;
const SLICE_MERGE_PAGES = 24;
/**
 * The share of deleted entries at which FTS5 rewrites a level. A merge cannot stop within a word, so a common word's
 * list is one slice. At the default of 10 that list is longer, and is rewritten several times as often.
 */
const MERGE_AT_DELETED_PERCENT = 35;

interface Text {
  id: number;
  content: string;
}

/**
 * The full-text index. FTS5 writes a segment at every commit and savepoint, which would be most of a
 * send's time. So messages are indexed in groups, and a search first indexes whatever is left over.
 */
export class SearchIndex {
  readonly #store: Store;
  #waitingLength = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  get #indexedThrough(): number {
    return this.#store.use(Counters).get(INDEXED_THROUGH);
  }

  added({ id, content }: Text): void {
    this.#waitingLength += content.length;
    if (id - this.#indexedThrough >= INDEX_EVERY || this.#waitingLength >= INDEX_EVERY_LENGTH) this.#catchUp();
  }

  changed(message: Text): void {
    if (message.id <= this.#indexedThrough) this.#write([message]);
  }

  /** An import has put an index of its own in place, which has every message up to this number. */
  replacedThrough(id: number): void {
    this.#store.use(Counters).set(INDEXED_THROUGH, id);
  }

  /** Called before the messages go, while `where` still finds them. */
  removing(where: SQL | undefined): void {
    const { db } = this.#store;
    if (where)
      db.delete(searchTable)
        .where(sql`rowid in ${db.select({ id: messages.id }).from(messages).where(where)}`)
        .run();
    else this.#store.exec("insert into message_search (message_search) values ('delete-all')");
  }

  /**
   * For a slice of retention. FTS5 merges several pages for each row that is deleted, and so would rewrite the whole
   * index within one slice. This merges a fixed number of pages instead.
   */
  mergingSlowly<Result>(remove: () => Result): Result {
    const command = "insert into message_search (message_search, rank) values (?, cast(? as integer))";
    this.#store.exec(command, "automerge", 0);
    this.#store.exec(command, "deletemerge", MERGE_AT_DELETED_PERCENT);
    const result = remove();
    this.#store.exec(command, "merge", SLICE_MERGE_PAGES);
    this.#store.exec(command, "automerge", AUTOMERGE_SEGMENTS);
    return result;
  }

  /** The best of the newest matches. Ranking all would make a common word slower the more is stored. */
  search(phrases: readonly string[][], where: SQL | undefined, limit: number): { id: number; rank: number }[] {
    this.#catchUp();
    const { db } = this.#store;
    const newest = db
      .select({ id: sql<number>`${messages.id}`.as("id"), rank: sql<number>`${searchTable}.rank`.as("score") })
      .from(searchTable)
      // A cross join keeps SQLite from running the match once for each message of a channel.
      .crossJoin(messages)
      .where(
        and(sql`${searchTable} match ${matchExpression(phrases)}`, sql`${messages.id} = ${searchTable.rowid}`, where),
      )
      .orderBy(desc(searchTable.rowid))
      .limit(LIMITS.searchCandidates)
      .as("newest");
    return db.select().from(newest).orderBy(sql`score`, sql`id desc`).limit(limit).all();
  }

  #catchUp(): void {
    this.#waitingLength = 0;
    const after = this.#indexedThrough;
    const { last } = this.#store.exec<{ last: number | null }>("select max(id) as last from messages").one();
    if (last === null || last <= after) return;
    // Most text is plain ASCII, which the index takes as it is, and so need not leave SQLite.
    const isSimple = "length(content) = octet_length(content) and instr(content, '+') = 0 and instr(content, '#') = 0";
    this.#store.exec(
      `insert or replace into message_search (rowid, words) select id, content from messages where id > ? and ${isSimple}`,
      after,
    );
    this.#write(
      this.#store
        .exec<{ id: number; content: string }>(
          `select id, content from messages where id > ? and not (${isSimple})`,
          after,
        )
        .toArray(),
    );
    this.#store.use(Counters).set(INDEXED_THROUGH, last);
  }

  #write(texts: readonly Text[]): void {
    for (const { id, content } of texts) {
      this.#store.exec("insert or replace into message_search (rowid, words) values (?, ?)", id, indexText(content));
    }
  }
}
