// An export is written in parts. The cursor holds all that is known of one, so the hub keeps nothing.
import { and, eq, gt } from "drizzle-orm";
import * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { TRANSFER_LIMITS } from "../../../schema/export-file.ts";
import { parseJson } from "../../../schema/input.ts";
import type { OutputOf } from "../../../schema/operations.ts";
import { events } from "../../../schema/tables/workspace/log.ts";
import { type ExportHeader, FORMAT_VERSION, Sequence } from "../../../schema/transfer.ts";
import { VERSION } from "../../../schema/version.ts";
import { JSON_HEADERS } from "../../common/failure.ts";
import { EventLog } from "../../kernel/event-log.ts";
import { type Context, Later, type Stream } from "../../kernel/feature.ts";
import { stepsOf } from "../../kernel/streams.ts";
import { readArchive } from "../mailman/archive.ts";
import { traceSection } from "../mailman/sections.ts";
import { orderOf, type Page, recordsOf } from "./pages.ts";
import { sectionsByName, sectionsOf } from "./sections.ts";

export type ExportPart = OutputOf<"workspace.export">;

/** On the free plan a request may ask D1 50 times. */
const ARCHIVE_PAGES = 40;

/** `after` is null until the section has a record. */
const Cursor = z.object({
  seq: Sequence,
  section: z.string(),
  after: z.array(z.union([z.string(), z.number()])).nullable(),
});
type Cursor = z.output<typeof Cursor>;

/** The latest change's number and time, which together tell one workspace's history from another's. */
export function positionOf(ctx: Context): { seq: number; seq_at: number | null } {
  const log = ctx.use(EventLog);
  return { seq: log.head, seq_at: log.timeFrom(log.head) ?? null };
}

function begin(ctx: Context): { text: string; cursor: Cursor } {
  const position = positionOf(ctx);
  const header: ExportHeader = {
    format_version: FORMAT_VERSION,
    signalbox_version: VERSION,
    exported_at: new Date(ctx.now).toISOString(),
    ...position,
  };
  return { text: JSON.stringify(header).slice(0, -1), cursor: { seq: position.seq, section: "agents", after: null } };
}

function resume(ctx: Context, given: string): { text: string; cursor: Cursor } {
  const cursor = Cursor.safeParse(given.startsWith("{") && parseJson(given)).data;
  const section = cursor && sectionsByName(ctx.hub.features).get(cursor.section);
  const keyLength = section && (section === traceSection ? 2 : orderOf(section).length);
  if (cursor && keyLength && (cursor.after?.length ?? keyLength) === keyLength) return { text: "", cursor };
  throw new Refusal("VALIDATION_ERROR", '"cursor" must be the "next" of an export\'s part.');
}

function requireSameWorkspace(ctx: Context, seq: number): void {
  const isLaterReset = and(gt(events.seq, seq), eq(events.type, "reset"));
  if (!ctx.db.select({ seq: events.seq }).from(events).where(isLaterReset).limit(1).get()) return;
  throw new Refusal("CONFLICT", "The workspace was erased or replaced during the export. Export it again.");
}

/** A part while it is written. */
class Draft {
  text: string;
  readonly cursor: Cursor;

  constructor({ text, cursor }: { text: string; cursor: Cursor }) {
    this.text = text;
    this.cursor = cursor;
  }

  get room(): number {
    return TRANSFER_LIMITS.partLength - this.text.length;
  }

  /** One record a line, so that the file can be searched and compared with everyday tools. */
  add({ records, next }: Page): void {
    const isFirst = this.cursor.after === null;
    if (isFirst) this.text += `,\n"${this.cursor.section}":[`;
    if (records.length > 0) this.text += `${isFirst ? "" : ","}\n${records.join(",\n")}`;
    if (next === null) this.text += "]";
    this.cursor.after = next;
  }
}

function addTables(ctx: Context, draft: Draft): void {
  const { cursor } = draft;
  const sections = sectionsOf(ctx.hub.features);
  for (const [at, section] of sections.entries()) {
    if (section.name !== cursor.section || draft.room <= 0) continue;
    draft.add(recordsOf(ctx, section, { ...cursor, room: draft.room }));
    if (cursor.after === null) cursor.section = (sections[at + 1] ?? traceSection).name;
  }
}

/** Says whether the archive, and so the export, has ended. */
async function addArchive(ctx: Context, draft: Draft): Promise<boolean> {
  const { cursor } = draft;
  for (let pages = 0; cursor.section === traceSection.name && draft.room > 0 && pages < ARCHIVE_PAGES; pages++) {
    const after = cursor.after ? { packetId: String(cursor.after[0]), serial: Number(cursor.after[1]) } : undefined;
    const archived = await readArchive(ctx.hub, after).catch((error: unknown) => {
      if (error instanceof Refusal) throw error;
      console.error(error);
      throw new Refusal("UNAVAILABLE", "D1 does not answer, and the export would lack its traces. Try again later.");
    });
    const records = archived.map((row) => JSON.stringify(traceSection.toRecord(ctx, row as never)));
    const last = archived.at(-1);
    draft.add({ records, next: last ? [last.packetId, last.serial] : null });
    if (!last) return true;
  }
  return false;
}

/** Reads the workspace's tables at once, and D1 afterwards. */
export function exportPart(ctx: Context, given: string | undefined): Later<ExportPart> {
  if (ctx.agent) {
    throw new Refusal("FORBIDDEN", "An export holds every agent's mail, so it cannot be made as an agent.");
  }
  const draft = new Draft(given === undefined ? begin(ctx) : resume(ctx, given));
  addTables(ctx, draft);
  const { head } = ctx.use(EventLog);
  return new Later(async () => {
    const hasEnded = await addArchive(ctx, draft);
    const { text, cursor } = draft;
    requireSameWorkspace(ctx, cursor.seq);
    const changes = head - cursor.seq;
    if (hasEnded) return { text: `${text},\n"last_seq":${head}}\n`, next: null, changes };
    return { text, next: JSON.stringify(cursor), changes };
  });
}

/** All parts in one answer. The next is read only when the last has been taken. */
export async function exportAll(stream: Stream): Promise<Response> {
  const step = stepsOf(stream, "owner", "Exporting");
  const read = (cursor?: string): Promise<ExportPart> => step((ctx) => exportPart(ctx, cursor)).work();
  const encoder = new TextEncoder();
  let part = await read();
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(encoder.encode(part.text)),
    async pull(controller) {
      if (part.next === null) return controller.close();
      part = await read(part.next);
      controller.enqueue(encoder.encode(part.text));
    },
  });
  return new Response(body, { headers: { ...JSON_HEADERS, "cache-control": "no-store" } });
}
