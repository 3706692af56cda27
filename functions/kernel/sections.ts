// How a table becomes a list of an export, and back. All that a table's definition can tell is taken from it.
import { getTableColumns } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import * as z from "zod";
import { TRANSFER_LIMITS } from "../../schema/export-file.ts";
import { text } from "../../schema/fields.ts";
import { type Fields, parseInput } from "../../schema/input.ts";
import { Identities } from "./access.ts";
import type { Context, RowOf, Section } from "./feature.ts";

export const section = <Table extends SQLiteTable>(definition: Section<Table>): Section<Table> => definition;

/** An identity's id means nothing at another hub, so an export has its name. */
export const identityName = (ctx: Context, id: string | null): string | null =>
  id === null ? null : (ctx.use(Identities).byId(id)?.name ?? null);

/** The identity that has this name here, or else the importer. An open hub has none. */
export function identityNamed(ctx: Context, name: string | null | undefined): string | null {
  if (ctx.caller.identity === null || !name) return ctx.caller.identity;
  const holders = ctx.use(Identities).everNamed(name);
  return holders.find(({ revokedAt }) => revokedAt === null)?.id ?? ctx.caller.identity;
}

/** Text that the hub will parse later, when it can no longer be refused. */
export const readable = (what: string, read: (text: string) => boolean): z.ZodString =>
  z.string().refine((value) => {
    try {
      return read(value);
    } catch {
      return false;
    }
  }, `must be ${what}`);

/** All that a Date can hold. */
const LAST_TIME = 8.64e15;

function schemaOf(column: SQLiteColumn): z.ZodType {
  switch (column.dataType) {
    case "number":
      if (/(^|_)(at|until)$/.test(column.name)) return z.number().min(0).max(LAST_TIME);
      return column.primary ? z.int() : z.number();
    case "boolean":
      return z.boolean();
    case "json":
      return z.union([z.array(z.unknown()), z.looseObject({})], "must be a list or an object");
    case "buffer":
      return z.base64("must be base64").transform((base64) => Uint8Array.fromBase64(base64));
    default:
      return column.enumValues?.length ? z.enum(column.enumValues) : text(TRANSFER_LIMITS.recordLength);
  }
}

interface RowOptions<Table extends SQLiteTable> {
  /** Columns that hold an identity's id. */
  identities?: (keyof RowOf<Table>)[];
  /** Columns that stay behind, and are null after an import. */
  omitted?: (keyof RowOf<Table>)[];
  /** For columns of which the hub expects more than their type. */
  checks?: Partial<Record<keyof RowOf<Table>, z.ZodType>>;
}

/** A section whose records are its table's rows, with the columns' names. */
export function rowsOf<Table extends SQLiteTable>(
  name: string,
  table: Table,
  { identities = [], omitted = [], checks = {} }: RowOptions<Table> = {},
): Section<Table> {
  const columns = (Object.entries(getTableColumns(table)) as [string, SQLiteColumn][]).filter(
    ([key]) => !omitted.includes(key),
  );
  const fieldOf = (key: string, column: SQLiteColumn): z.ZodType => {
    const field = checks[key] ?? schemaOf(column);
    // So an export from before a column was added still loads.
    if (column.hasDefault && !column.primary) return field.default(column.default);
    return column.notNull ? field : field.nullable().default(null);
  };
  // Made on first use: a Worker has one second to start.
  let schema: z.ZodObject | undefined;
  return {
    name,
    table,
    toRecord(ctx, row) {
      const record: Fields = {};
      for (const [key, column] of columns) {
        const value: unknown = identities.includes(key) ? identityName(ctx, row[key] as string | null) : row[key];
        record[column.name] = value instanceof Uint8Array ? value.toBase64() : value;
      }
      return record;
    },
    stage({ ctx, put }, record) {
      schema ??= z.strictObject(
        Object.fromEntries(columns.map(([key, column]) => [column.name, fieldOf(key, column)])),
      );
      const fields = parseInput(schema, record);
      const row: Fields = {};
      for (const [key, { name }] of columns) {
        row[key] = identities.includes(key) ? identityNamed(ctx, fields[name] as string | null) : fields[name];
      }
      put(table, row);
    },
  };
}

export const Uuid = z.guid("must be a UUID");

export const orNull = <Field extends z.ZodType>(field: Field): z.ZodDefault<z.ZodNullable<Field>> =>
  field.nullable().default(null);
