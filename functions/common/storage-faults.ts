// Names what is wrong when storage fails. The runtime says so only in the text of its errors.
import { Refusal } from "../../schema/errors.ts";
import { MINUTE_MS, SECOND_MS } from "../../schema/time.ts";

let dataFolder: string | undefined;

/** A local hub names its folder in these errors. */
export function setDataFolder(folder: string | undefined): void {
  dataFolder = folder;
}

interface Kind {
  fault: "quota" | "disk_full" | "read_only" | "corrupt" | "io";
  pattern: RegExp;
  retryMs: number;
  describe(place: string, cause: string): string;
}

const KINDS: Kind[] = [
  {
    fault: "quota",
    // Such as "Exceeded allowed rows written in Durable Objects free tier."
    pattern: /exceeded.*free tier/i,
    retryMs: 5 * MINUTE_MS,
    describe: (_, cause) =>
      `The hub has used up a quota of Cloudflare's free plan (${cause}). Daily quotas start again at 00:00 UTC, and the Workers Paid plan lifts them.`,
  },
  {
    fault: "disk_full",
    pattern: /SQLITE_FULL|No space left on device|Disk quota exceeded|Exceeded maximum DB size/i,
    retryMs: 10 * SECOND_MS,
    describe: (place) =>
      dataFolder
        ? `The disk is full, so the hub cannot write to ${place}. Free some space, and it goes on by itself.`
        : "The hub's storage is full. Free some space, lower SIGNALBOX_RETENTION_DAYS, or delete large attachments.",
  },
  {
    fault: "read_only",
    pattern: /SQLITE_(?:READONLY|CANTOPEN|PERM)|Read-only file system|Permission denied/i,
    retryMs: 10 * SECOND_MS,
    describe: (place) => `The hub cannot open or write ${place}. Check its permissions, and that the disk is writable.`,
  },
  {
    fault: "corrupt",
    pattern: /SQLITE_(?:CORRUPT|NOTADB)/,
    retryMs: MINUTE_MS,
    describe: (place, cause) =>
      `A database in ${place} is damaged (${cause}). Stop the hub, and restore a backup or import an export into a new folder.`,
  },
  {
    fault: "io",
    pattern: /SQLITE_IOERR/,
    retryMs: 10 * SECOND_MS,
    describe: (place, cause) =>
      `The disk failed while the hub used ${place} (${cause}). Check the disk and its free space.`,
  },
];

/** The refusal for an error of storage, with `storage_fault` in its details; nothing for any other error. */
export function asStorageFault(error: unknown): Refusal | undefined {
  if (!(error instanceof Error)) return undefined;
  // drizzle wraps the cause in an error that quotes the query, and so users' text.
  if (error.cause instanceof Error) return asStorageFault(error.cause);
  const kind = KINDS.find(({ pattern }) => pattern.test(error.message));
  if (!kind) return undefined;
  const message = kind.describe(dataFolder ?? "its storage", error.message.slice(0, 200).replace(/\.$/, ""));
  return new Refusal("UNAVAILABLE", message, { storage_fault: kind.fault, retry_after_ms: kind.retryMs });
}
