import { and, eq, gt, notInArray, sql } from "drizzle-orm";
import { head, pages } from "../../schema/tables/path-index/pages.ts";
import type { Columns } from "../common/fuzzy.ts";
import type { Store } from "../kernel/store.ts";

export type Head = Omit<typeof head.$inferSelect, "id">;

/** A change to an index: `removed` leave it, then the rest join. */
export interface Page extends Columns {
  removed: number[];
}

/** As JSON a character takes at most six bytes, so a page stays under the 2 MB that a row holds. */
const PAGE_LENGTH = 250_000;
/** An id's share of that length. */
const ID_LENGTH = 4;

/** Collects changes, in the order in which they apply, into as few rows as they fit. */
export class PageWriter {
  readonly #save: (page: Page) => void;
  #page: Page = { removed: [], ids: [], values: [] };
  #length = 0;

  constructor(save: (page: Page) => void) {
    this.#save = save;
  }

  /** All removals come before the first `add`. */
  remove(id: number): void {
    this.#page.removed.push(id);
    this.#grow(0);
  }

  add(id: number, value: string): void {
    this.#page.ids.push(id);
    this.#page.values.push(value);
    this.#grow(value.length);
  }

  flush(): void {
    if (this.#length > 0) this.#save(this.#page);
    this.#page = { removed: [], ids: [], values: [] };
    this.#length = 0;
  }

  #grow(valueLength: number): void {
    this.#length += ID_LENGTH + valueLength;
    if (this.#length >= PAGE_LENGTH) this.flush();
  }
}

/** An index on disk. */
export class Pages {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  get head(): Head | undefined {
    return this.#store.db.select().from(head).get();
  }

  saveHead(row: Head): void {
    const upsert = this.#store.db.insert(head).values({ ...row, id: 1 });
    upsert.onConflictDoUpdate({ target: head.id, set: row }).run();
  }

  removeHead(): void {
    this.#store.remove(head);
  }

  writer(generation: string): PageWriter {
    return new PageWriter((page) => {
      const row = { generation, body: JSON.stringify(page) };
      this.#store.db.insert(pages).values(row).run();
    });
  }

  /** One row at a time, so that only one is in memory and pages may be written meanwhile. */
  *read(generation: string): Generator<Page & { seq: number }> {
    const next = this.#store.db
      .select()
      .from(pages)
      .where(and(eq(pages.generation, generation), gt(pages.seq, sql.placeholder("after"))))
      .orderBy(pages.seq)
      .limit(1)
      .prepare();
    for (let row = next.get({ after: 0 }); row; row = next.get({ after: row.seq })) {
      yield { seq: row.seq, ...JSON.parse(row.body) };
    }
  }

  /** Writes what is left of a generation, after all its removals, as another. */
  copyLive(from: string, to: string): void {
    const removedAt = new Map<number, number>();
    for (const { seq, removed } of this.read(from)) for (const id of removed) removedAt.set(id, seq);
    const writer = this.writer(to);
    for (const { seq, ids, values } of this.read(from)) {
      for (const [at, id] of ids.entries()) if (seq >= (removedAt.get(id) ?? 0)) writer.add(id, values[at] as string);
    }
    writer.flush();
  }

  keepOnly(generations: string[]): void {
    this.#store.remove(pages, notInArray(pages.generation, generations));
  }
}
