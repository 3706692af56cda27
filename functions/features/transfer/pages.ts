// Reading a table in pages that are bounded in bytes, as one row may be a thousand times the next.
import { getTableColumns, getTableName } from "drizzle-orm";
import { getTableConfig, type SQLiteColumn, type SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Fields } from "../../../schema/input.ts";
import type { Context, Section } from "../../kernel/feature.ts";

export type Key = (string | number)[];

/** Records as JSON, and the key to go on from, which is null at the end. */
export interface Page {
  records: string[];
  next: Key | null;
}

const FIRST_PAGE_ROWS = 8;
const MAX_PAGE_ROWS = 1024;

export function keyColumnsOf(table: SQLiteTable): SQLiteColumn[] {
  const { primaryKeys, columns } = getTableConfig(table);
  return primaryKeys[0]?.columns ?? columns.filter(({ primary }) => primary);
}

export const orderOf = ({ order, table }: Section): SQLiteColumn[] => (order ? [order.by] : keyColumnsOf(table));

export const namesOf = (columns: readonly SQLiteColumn[]): string => columns.map(({ name }) => `"${name}"`).join(", ");

/** drizzle-orm 0.45 would make a blob a Buffer, which a Worker need not have. */
const fromStored = (column: SQLiteColumn, value: SqlStorageValue | undefined): unknown =>
  value instanceof ArrayBuffer ? new Uint8Array(value) : value === null ? null : column.mapFromDriverValue(value);

/** The records after the key `after`, until they pass `room` characters. */
export function recordsOf(
  ctx: Context,
  section: Section,
  { seq, after, room }: { seq: number; after: Key | null; room: number },
): Page {
  const { table, order, where } = section;
  const keys = orderOf(section);
  const columns = Object.entries(getTableColumns(table));
  const [comparison, direction] = order?.descending ? ["<", "desc"] : [">", "asc"];
  const records: string[] = [];
  let next = after;
  for (let limit = FIRST_PAGE_ROWS; room > 0; limit = Math.min(limit * 2, MAX_PAGE_ROWS)) {
    const isLater = next ? `(${namesOf(keys)}) ${comparison} (${next.map(() => "?")})` : "true";
    const source = section.source?.(ctx, Number(next?.[0]) || 0, limit) ?? `"${getTableName(table)}"`;
    const page = `select * from ${source} where ${isLater} and ${where?.(seq) ?? "true"}
      order by ${namesOf(keys)} ${direction} limit ${limit}`;
    let count = 0;
    // Read to its end even when there is no more room: a cursor that is left open locks its table.
    for (const stored of ctx.store.exec(page, ...(next ?? []))) {
      if (room <= 0) continue;
      const row: Fields = {};
      for (const [key, column] of columns) row[key] = fromStored(column, stored[column.name]);
      const record = JSON.stringify(section.toRecord(ctx, row));
      records.push(record);
      room -= record.length;
      next = keys.map(({ name }) => stored[name] as string | number);
      count++;
    }
    if (count < limit && room > 0) return { records, next: null };
  }
  return { records, next };
}
