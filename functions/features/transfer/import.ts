// One request of an import: the whole export, or a part that has an export's shape.
import { eq, sql } from "drizzle-orm";
import type * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { type Item, itemsOf } from "../../../schema/export-file.ts";
import { decodeTextFields, parseInput } from "../../../schema/input.ts";
import { imports } from "../../../schema/tables/workspace/imports.ts";
import { ImportParameters, type ImportResult } from "../../../schema/transfer.ts";
import { JSON_HEADERS } from "../../common/failure.ts";
import type { Context, Stream } from "../../kernel/feature.ts";
import { once, stepsOf } from "../../kernel/streams.ts";
import { type ImportRow, isWanted, replaceAll } from "./commit.ts";
import { stageItems } from "./items.ts";
import { carriedTables } from "./sections.ts";
import { Staging } from "./staging.ts";

type Part = z.output<typeof ImportParameters> & { id: string };

/** What one transaction stages. Other calls get their turn between two. */
const BATCH_LENGTH = 500_000;

export const isUnfinished = sql`(${imports.result} ->> 'status' = 'staged')`;

const findImport = (ctx: Context, id: string): ImportRow | undefined =>
  ctx.db.select().from(imports).where(eq(imports.id, id)).get();

function save(ctx: Context, row: ImportRow): void {
  const touched = { ...row, touchedAt: ctx.now };
  ctx.db.insert(imports).values(touched).onConflictDoUpdate({ target: imports.id, set: touched }).run();
}

export function dropUnfinished(ctx: Context): void {
  ctx.store.remove(imports, isUnfinished);
  ctx.use(Staging).drop();
}

/** A new import takes the place of an unfinished one, whose sender may be long gone. */
function begin(ctx: Context, id: string): void {
  dropUnfinished(ctx);
  ctx.use(Staging).create(carriedTables(ctx.hub.features));
  const { migrations } = ctx.use(Staging);
  const result: ImportResult = { status: "staged", records: {} };
  save(ctx, { id, migrations, items: 0, fingerprint: "", touchedAt: ctx.now, header: {}, result });
}

function requireImport(ctx: Context, id: string, offset: number): ImportRow {
  const row = findImport(ctx, id);
  if (!row || (row.result.status === "staged" && row.migrations !== ctx.use(Staging).migrations)) {
    const causes = "another import has begun, the hub was upgraded, or it was refused or left for too long";
    throw new Refusal("CONFLICT", `This import is no longer under way: ${causes}. Start it again.`);
  }
  if (offset <= row.items) return row;
  throw new Refusal(
    "CONFLICT",
    `A part is missing: the import has ${row.items} items, and this one starts at ${offset}.`,
  );
}

/** Items that are staged already are skipped, so a part may be sent again, also after it broke off. */
function stage(ctx: Context, { id, replace }: Part, offset: number, items: readonly Item[]): void {
  const row = requireImport(ctx, id, offset);
  const fresh = items.slice(row.items - offset);
  if (row.result.status !== "staged" || fresh.length === 0) return;
  stageItems(ctx, row, fresh);
  if (!replace) isWanted(ctx, row, false);
  save(ctx, row);
}

function finish(ctx: Context, row: ImportRow, replace: boolean): ImportResult {
  const { records } = row.result;
  if (row.header.exported_at === undefined && Object.keys(records).length === 0) {
    throw new Refusal("VALIDATION_ERROR", 'This is no export: it has neither "exported_at" nor any record.');
  }
  const isLoaded = replace || isWanted(ctx, row, true);
  if (isLoaded) replaceAll(ctx, row);
  const result: ImportResult = { status: isLoaded ? "imported" : "unchanged", records };
  save(ctx, { ...row, result });
  return result;
}

export async function importPart(stream: Stream): Promise<Response> {
  const { hub, params, request } = stream;
  const step = stepsOf(stream, "owner", "Importing");
  const given = parseInput(ImportParameters, decodeTextFields(ImportParameters, params));
  if (given.id === undefined && (given.more || given.offset > 0)) {
    throw new Refusal("VALIDATION_ERROR", '"id" is required for an import in parts.');
  }
  const part = { ...given, id: given.id ?? crypto.randomUUID() };
  let { offset } = part;
  try {
    if (offset === 0) step((ctx) => findImport(ctx, part.id) ?? begin(ctx, part.id));
    for await (const { items } of itemsOf(request.body?.values({ preventCancel: true }) ?? [], BATCH_LENGTH)) {
      step((ctx) => stage(ctx, part, offset, items));
      offset += items.length;
    }
    const answer = step((ctx) => {
      const row = requireImport(ctx, part.id, offset);
      if (part.more || row.result.status !== "staged") return JSON.stringify(row.result);
      const done = once(ctx, stream, ["import", row.fingerprint, part.replace], () => finish(ctx, row, part.replace));
      dropUnfinished(ctx);
      return done;
    });
    return new Response(answer, { headers: JSON_HEADERS });
  } catch (error) {
    // A part that broke off, or came too early, will be sent again. A bad record would be as bad then.
    const isFinal = given.id === undefined || (error instanceof Refusal && error.code === "VALIDATION_ERROR");
    hub.run((ctx) => {
      const row = findImport(ctx, part.id);
      if (row?.result.status === "staged" && (isFinal || row.items === 0)) dropUnfinished(ctx);
    });
    throw error;
  }
}
