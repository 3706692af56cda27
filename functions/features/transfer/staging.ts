// An import fills a copy of each table, and the copies then take the tables' places. So it is all or nothing
// at any size, and each row is written once.
import { getTableColumns, getTableName } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import { Refusal } from "../../../schema/errors.ts";
import type { Fields } from "../../../schema/input.ts";
import type { Store } from "../../kernel/store.ts";
import { keyColumnsOf, namesOf } from "./pages.ts";

/** The copy's name, for SQL. */
export const staged = (table: SQLiteTable): string => `"staged_${getTableName(table)}"`;

/** A local hub would take more than this, and its data could then not move to Cloudflare. */
const MAX_ROW_BYTES = 2_000_000;

const toStored = (column: SQLiteColumn, value: unknown): unknown =>
  value === null || value === undefined ? null : value instanceof Uint8Array ? value : column.mapToDriverValue(value);

function requireFits(values: readonly unknown[]): void {
  const large = values.filter((value) => typeof value === "string" || value instanceof Uint8Array);
  if (large.reduce((sum, { length }) => sum + length, 0) * 3 < MAX_ROW_BYTES) return;
  if (new Blob(large).size <= MAX_ROW_BYTES) return;
  throw new Refusal("VALIDATION_ERROR", `It is over the limit of ${MAX_ROW_BYTES.toLocaleString("en-US")} bytes.`);
}

const isRepeatedKey = (error: unknown): error is Error =>
  error instanceof Error && error.message.includes("constraint failed");

export class Staging {
  readonly #store: Store;
  readonly #inserts = new Map<SQLiteTable, { sql: string; columns: [string, SQLiteColumn][] }>();

  constructor(store: Store) {
    this.#store = store;
  }

  /** Copies that were made before a migration have the wrong columns after it. */
  get migrations(): number {
    return this.#store.exec<{ count: number }>("select count(*) as count from migrations").one().count;
  }

  create(tables: readonly SQLiteTable[]): void {
    this.drop();
    for (const table of tables) {
      const [definition = ""] = this.#definitions(table, "type = 'table'");
      this.#store.exec(definition.replace(/(?<=TABLE )[`"]?\w+[`"]?/, staged(table)));
    }
  }

  /** Also copies of tables that an upgrade has removed. A virtual table takes its helper tables with it. */
  drop(): void {
    const copies = "select name from sqlite_master where type = 'table' and name glob 'staged_*' order by name";
    for (const { name } of this.#store.exec(copies).toArray()) this.#store.exec(`drop table if exists "${name}"`);
  }

  readonly put = (table: SQLiteTable, row: Fields, orFill?: SQLiteColumn): void => {
    const { sql, columns } = this.#insertInto(table);
    const values = columns.map(([key, column]) => toStored(column, row[key]));
    requireFits(values);
    const filled = orFill && `"${orFill.name}"`;
    const onConflict = filled ? ` on conflict do update set ${filled} = coalesce(${filled}, excluded.${filled})` : "";
    try {
      this.#store.exec(sql + onConflict, ...values);
    } catch (error) {
      if (!isRepeatedKey(error)) throw error;
      throw new Refusal("VALIDATION_ERROR", `Another record has the same ${namesOf(keyColumnsOf(table))}.`);
    }
  };

  /** Indexes are made last: they must have the names by which later migrations know them. */
  putInPlace(tables: readonly SQLiteTable[]): void {
    for (const table of tables) {
      const name = getTableName(table);
      const indexes = this.#definitions(table, "type != 'table'");
      this.#store.exec(`drop table "${name}"`);
      this.#store.exec(`alter table ${staged(table)} rename to "${name}"`);
      try {
        for (const index of indexes) this.#store.exec(index);
      } catch (error) {
        if (!isRepeatedKey(error)) throw error;
        throw new Refusal("VALIDATION_ERROR", `Two ${name} have the same "${/\.(\w+)/.exec(error.message)?.[1]}".`);
      }
    }
    this.#store.forget();
  }

  #definitions(table: SQLiteTable, where: string): string[] {
    const select = `select sql from sqlite_master where tbl_name = ? and sql is not null and ${where}`;
    return Array.from(this.#store.exec<{ sql: string }>(select, getTableName(table)), ({ sql }) => sql);
  }

  #insertInto(table: SQLiteTable): { sql: string; columns: [string, SQLiteColumn][] } {
    let insert = this.#inserts.get(table);
    if (!insert) {
      const columns = Object.entries(getTableColumns(table));
      const names = namesOf(columns.map(([, column]) => column));
      insert = { sql: `insert into ${staged(table)} (${names}) values (${columns.map(() => "?")})`, columns };
      this.#inserts.set(table, insert);
    }
    return insert;
  }
}
