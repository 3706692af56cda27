import { eq } from "drizzle-orm";
import { Refusal } from "../../../schema/errors.ts";
import { INDEX_LIMITS, type IndexSummary } from "../../../schema/find.ts";
import { pathIndexes } from "../../../schema/tables/workspace/indexes.ts";
import { formatTime } from "../../../schema/time.ts";
import { notFound } from "../../kernel/not-found.ts";
import type { Store } from "../../kernel/store.ts";

export type IndexRow = typeof pathIndexes.$inferSelect;

export const toSummary = ({ name, size, updatedAt }: IndexRow): IndexSummary => ({
  name,
  size,
  updated_at: formatTime(updatedAt),
});

/** The workspace's list of its indexes. */
export class Indexes {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  all(): IndexRow[] {
    return this.#store.db.select().from(pathIndexes).orderBy(pathIndexes.name).all();
  }

  find(name: string): IndexRow | undefined {
    return this.#store.db.select().from(pathIndexes).where(eq(pathIndexes.name, name)).get();
  }

  require(name: string): IndexRow {
    const row = this.find(name);
    if (row) return row;
    const names = this.all().map((each) => each.name);
    throw notFound("Index", name, names);
  }

  requireRoomFor(name: string): void {
    if (this.find(name) || this.all().length < INDEX_LIMITS.indexes) return;
    throw new Refusal("VALIDATION_ERROR", `The limit of ${INDEX_LIMITS.indexes} indexes is reached. Delete one first.`);
  }

  put(row: IndexRow): IndexSummary {
    this.#store.db.insert(pathIndexes).values(row).onConflictDoUpdate({ target: pathIndexes.name, set: row }).run();
    return toSummary(row);
  }

  remove(name?: string): number {
    return this.#store.remove(pathIndexes, name === undefined ? undefined : eq(pathIndexes.name, name));
  }
}
