// Reading traces, the same from the workspace and from the archive.
import { and, eq, sql } from "drizzle-orm";
import { toOtlp } from "../../../lib/mailman/rules/otlp.ts";
import { Refusal } from "../../../schema/errors.ts";
import { LIMITS } from "../../../schema/limits.ts";
import type { MailmanTraceEntry } from "../../../schema/mailman.ts";
import { traces } from "../../../schema/tables/directory/traces.ts";
import { TASK_LIMITS } from "../../../schema/task-records.ts";
import type { taskOperations } from "../../../schema/tasks.ts";
import { openDirectory } from "../../common/directory.ts";
import { type Context, type Handlers, type Hub, Later } from "../../kernel/feature.ts";
import { ARCHIVED_FIELDS, inArchive } from "./archive.ts";
import { entriesOf } from "./rows.ts";

type Key = "packetId" | "taskId";
type Piece = Parameters<typeof entriesOf>[0];
type Size = { rows: number; bytes: number };

const SIZE = { rows: sql<number>`count(*)`, bytes: sql<number>`total(length(trace))` };

function requireFitsInMemory({ rows, bytes }: Size = { rows: 0, bytes: 0 }): void {
  if (rows <= TASK_LIMITS.packetsInTrace && bytes <= LIMITS.listLength) return;
  const limit = `${TASK_LIMITS.packetsInTrace} packets or ${LIMITS.listLength} characters`;
  throw new Refusal(
    "VALIDATION_ERROR",
    `The trace is over the limit of ${limit}. Read its packets' traces one by one.`,
  );
}

function storedPieces(ctx: Context, key: Key, id: string): Piece[] {
  const from = `from packets where ${traces[key].name} = ?`;
  requireFitsInMemory(ctx.store.exec<Size>(`select count(*) as rows, total(length(trace)) as bytes ${from}`, id).one());
  return ctx.store.exec<Piece>(`select serial, packet_id as packetId, task_id as taskId, trace ${from}`, id).toArray();
}

async function archivedPieces(hub: Hub, key: Key, id: string): Promise<Piece[]> {
  const directory = await openDirectory(hub.env);
  const wanted = and(inArchive(hub), eq(traces[key], id));
  if (key === "taskId") requireFitsInMemory(await directory.select(SIZE).from(traces).where(wanted).get());
  return directory.select(ARCHIVED_FIELDS).from(traces).where(wanted).limit(TASK_LIMITS.packetsInTrace);
}

function merge(pieces: Piece[]): MailmanTraceEntry[] {
  // A trace that is being moved is in both places.
  const bySerial = new Map(pieces.flatMap((piece) => (piece.trace === null ? [] : [[piece.serial, piece]])));
  const entries = [...bySerial.values()].sort((a, b) => a.serial - b.serial).flatMap(entriesOf);
  return entries.sort((a, b) => Number(a.timestamp > b.timestamp) - Number(a.timestamp < b.timestamp));
}

/** The workspace is read first: whatever leaves it afterwards is in the archive by then. */
function readTrace<Result>(
  ctx: Context,
  key: Key,
  id: string,
  present: (entries: MailmanTraceEntry[]) => Result,
): Result | Later<Result> {
  const stored = storedPieces(ctx, key, id);
  const isWhole = stored.length > 0 && stored.every(({ trace }) => trace !== null);
  // A task may also have packets so old that only the archive knows of them.
  if (isWhole && key === "packetId") return present(merge(stored));
  return new Later(async () => {
    const archived = await archivedPieces(ctx.hub, key, id).catch((error) => {
      if (error instanceof Refusal) throw error;
      if (isWhole) return [];
      console.error(error);
      throw new Refusal("UNAVAILABLE", "The archive of traces, in D1, does not answer. Nothing is lost; try again.");
    });
    return present(merge([...archived, ...stored]));
  });
}

export const traceHandlers = {
  "mailman.trace": (ctx, { id }) => readTrace(ctx, "packetId", id, (entries) => entries),
  "mailman.task_trace": (ctx, { id }) => readTrace(ctx, "taskId", id, (entries) => entries),
  "mailman.otlp": (ctx, { id }) => readTrace(ctx, "taskId", id, toOtlp),
} satisfies Partial<Handlers<typeof taskOperations>>;
