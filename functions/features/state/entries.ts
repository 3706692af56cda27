import { and, eq, lte, sql } from "drizzle-orm";
import * as z from "zod";
import { TimeInput, text } from "../../../schema/fields.ts";
import { parseInput } from "../../../schema/input.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { type Address, type Entry, Value } from "../../../schema/state.ts";
import { state } from "../../../schema/tables/workspace/state.ts";
import { formatOptionalTime, formatTime } from "../../../schema/time.ts";
import { Sequence } from "../../../schema/transfer.ts";
import { orNull, section } from "../../kernel/sections.ts";
import type { Store } from "../../kernel/store.ts";

export type EntryRow = typeof state.$inferSelect;

export const toEntry = (row: EntryRow): Entry => ({
  namespace: row.namespace,
  key: row.key,
  value: row.value,
  updated_by: row.updatedBy,
  updated_at: formatTime(row.updatedAt),
  expires_at: formatOptionalTime(row.expiresAt),
  version: row.version,
});

const given = sql.placeholder;
const isAddressed = and(eq(state.namespace, given("namespace")), eq(state.key, given("key")));

/** The stored entries. None is expired: the hub meets its deadlines before it runs any call. */
export class Entries {
  readonly #store: Store;
  readonly #find: { get(address: Address): EntryRow | undefined };
  readonly #remove: { run(address: Address): void };

  constructor(store: Store) {
    this.#store = store;
    this.#find = store.db.select().from(state).where(isAddressed).prepare();
    this.#remove = store.db.delete(state).where(isAddressed).prepare();
  }

  find(address: Address): EntryRow | undefined {
    return this.#find.get(address);
  }

  put(row: EntryRow): void {
    this.#store.exec(
      `insert or replace into state (namespace, key, version, updated_by, updated_at, expires_at, value)
       values (?, ?, ?, ?, ?, ?, ?)`,
      row.namespace,
      row.key,
      row.version,
      row.updatedBy,
      row.updatedAt,
      row.expiresAt,
      row.value,
    );
  }

  remove(address: Address): void {
    this.#remove.run(address);
  }

  nextExpiry(): number | undefined {
    const query = "select min(expires_at) as at from state where expires_at is not null";
    return this.#store.exec<{ at: number | null }>(query).one().at ?? undefined;
  }

  expiredBy(time: number): Address[] {
    const { namespace, key, expiresAt } = state;
    return this.#store.db.select({ namespace, key }).from(state).where(lte(expiresAt, time)).orderBy(expiresAt).all();
  }
}

const Key = text(LIMITS.keyLength).min(1);

const EntryRecord = z.object({
  namespace: Key,
  key: Key,
  value: Value,
  updated_by: text(LIMITS.valueLength),
  updated_at: TimeInput,
  expires_at: orNull(TimeInput),
  /** 0 is used up in every workspace, so the entry gets a new one. */
  version: Sequence.default(0),
});

export const stateSection = section({
  name: "state",
  table: state,
  proofs: [state.version],
  toRecord: (_, row) => toEntry(row),
  stage({ put }, record) {
    const { updated_by, updated_at, expires_at, ...entry } = parseInput(EntryRecord, record);
    put(state, { ...entry, updatedBy: updated_by, updatedAt: updated_at, expiresAt: expires_at });
  },
});
