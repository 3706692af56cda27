import { type Column, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { type DrizzleSqliteDODatabase, drizzle } from "drizzle-orm/durable-sqlite";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { Refusal } from "../../schema/errors.ts";
import { LIMITS } from "../../schema/limits.ts";
import { counters } from "../../schema/tables/workspace/log.ts";

export type Database = DrizzleSqliteDODatabase;

/** A feature's queries and caches. The store makes one of each, when first used. */
export type Service<Instance> = new (store: Store) => Instance;

/** `column IN (…)` for a list of any length: a Durable Object's statement takes only 100 parameters. */
export const isAmong = (column: Column, values: readonly (string | number)[]): SQL =>
  sql`${column} in (select value from json_each(${JSON.stringify(values)}))`;

const MAX_PARAMETERS = 100;

/** An insert in plain SQL, for the statements that a send runs: building one with drizzle costs more than running it. */
export interface Insert {
  table: string;
  width: number;
  oneRow: string;
  furtherRow: string;
}

export function insertInto(table: string, columns: string): Insert {
  const row = `(${columns.replace(/\s*\w+/g, "?")})`;
  return {
    table,
    width: columns.split(",").length,
    oneRow: `insert into ${table} (${columns}) values ${row}`,
    furtherRow: `,${row}`,
  };
}

const STATEMENT = /^\s*(?:(select)|(?:insert(?: or \w+)? into|update|delete from) "?(\w+))/i;

/** An object's database: transactions, the rows that they cost, and the services that cache them. */
export class Store {
  readonly db: Database;
  rowsWritten = 0;
  /** Hears of each statement that writes. The table is undefined if any may have changed. */
  onWrite: (table: string | undefined) => void = () => {};
  readonly #storage: DurableObjectStorage;
  readonly #services = new Map<Service<unknown>, unknown>();
  /** The rows that `insert` holds back, while `inBulk` runs. */
  #held: Map<Insert, unknown[]> | undefined;
  #rowsRead = 0;
  #lastCursor: { rowsRead: number } | undefined;

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage;
    const counted = { sql: { exec: (query: string, ...values: unknown[]) => this.exec(query, ...values) } };
    this.db = drizzle(counted as unknown as DurableObjectStorage);
  }

  get rowsRead(): number {
    return this.#rowsRead + (this.#lastCursor?.rowsRead ?? 0);
  }

  get bytes(): number {
    return this.#storage.sql.databaseSize;
  }

  exec<Row extends Record<string, SqlStorageValue>>(query: string, ...values: unknown[]): SqlStorageCursor<Row> {
    if (this.#held) for (const into of this.#held.keys()) if (query.includes(into.table)) this.#writeHeld(into);
    // A statement has done all its writing when exec returns, but reads on as its cursor is drained.
    this.#rowsRead = this.rowsRead;
    this.#lastCursor = undefined;
    const cursor = this.#storage.sql.exec<Row>(query, ...values);
    this.rowsWritten += cursor.rowsWritten;
    this.#lastCursor = cursor;
    const [, select, table] = STATEMENT.exec(query) ?? [];
    if (!select) this.onWrite(table);
    return cursor;
  }

  /** Adds a row whose key is known to be new. */
  insert(into: Insert, ...values: unknown[]): void {
    if (!this.#held) {
      this.exec(into.oneRow, ...values);
      return;
    }
    const held = this.#held.get(into) ?? [];
    this.#held.set(into, held);
    held.push(...values);
    this.rowsWritten++;
    if (held.length + values.length > MAX_PARAMETERS) this.#writeHeld(into);
  }

  /**
   * A transaction in which `insert` writes several rows with one statement, which is much quicker. Rows that are held
   * back are written before any statement that names their table.
   */
  inBulk<Result>(work: () => Result): Result {
    return this.transact(() => {
      const held = new Map<Insert, unknown[]>();
      this.#held = held;
      try {
        const result = work();
        for (const into of held.keys()) this.#writeHeld(into);
        return result;
      } finally {
        this.#held = undefined;
      }
    });
  }

  #writeHeld(into: Insert): void {
    const values = this.#held?.get(into) ?? [];
    this.#held?.delete(into);
    const rows = values.length / into.width;
    this.exec(into.oneRow + into.furtherRow.repeat(rows - 1), ...values);
    this.rowsWritten -= rows;
  }

  /** Ask for a service each time, and keep none: a rollback replaces them. */
  use<Instance>(service: Service<Instance>): Instance {
    if (!this.#services.has(service)) this.#services.set(service, new service(this));
    return this.#services.get(service) as Instance;
  }

  /** Drops every cache, for when rows have changed behind the services' backs. */
  forget(): void {
    this.#services.clear();
    this.onWrite(undefined);
  }

  /** Runs `work` all or nothing. Transactions nest, and those of one event reach the disk in one commit. */
  transact<Result>(work: () => Result): Result {
    // What is held back must be on the right side of the savepoint.
    const held = this.#held;
    if (held) for (const into of held.keys()) this.#writeHeld(into);
    this.#held = undefined;
    const writtenBefore = this.rowsWritten;
    try {
      return this.#storage.transactionSync(work);
    } catch (error) {
      if (this.rowsWritten !== writtenBefore) this.forget();
      throw error;
    } finally {
      this.#held = held;
    }
  }

  /** Deletes the rows that match, and says how many. */
  remove(table: SQLiteTable, where?: SQL): number {
    this.db.delete(table).where(where).run();
    return this.exec<{ removed: number }>("select changes() as removed").one().removed;
  }
}

/** Single numbers that the workspace keeps about itself. Each starts at 0. */
export class Counters {
  readonly #store: Store;
  readonly #values: Map<string, number>;

  constructor(store: Store) {
    this.#store = store;
    const rows = store.db.select().from(counters).all();
    this.#values = new Map(rows.map(({ name, value }) => [name, value]));
  }

  get(name: string): number {
    return this.#values.get(name) ?? 0;
  }

  set(name: string, value: number): void {
    if (value === this.get(name)) return;
    this.#store.db
      .insert(counters)
      .values({ name, value })
      .onConflictDoUpdate({ target: counters.name, set: { value } })
      .run();
    this.#values.set(name, value);
  }
}

/** Refuses a list that would not fit in memory, before it is loaded. A silent cut would look like the end. */
export function requireListFits({ db }: Store, list: SQLWrapper, column: string, max: number, paging: string): void {
  const { rows, bytes } = db.get<{ rows: number; bytes: number }>(
    sql`select count(*) as rows, total(octet_length(${sql.identifier(column)})) as bytes from ${list}`,
  );
  if (rows <= max && bytes <= LIMITS.listLength) return;
  const limit = rows > max ? `${max} items` : `${LIMITS.listLength} bytes`;
  throw new Refusal("VALIDATION_ERROR", `The list is over the limit of ${limit}. Read it in parts, with ${paging}.`);
}
