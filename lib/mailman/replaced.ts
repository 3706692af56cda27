// Mailman's servers and SQLite stores. The names stay so that an old program is told what to do, not that
// an import is missing.
import { ErrorCode, MailmanError } from "./errors.ts";

/** Where Mailman kept its database. Nothing is read or written there. */
export const DEFAULT_DB_PATH = "~/.mailman/traces.db";

const USE_THE_HUB =
  "start a hub with `signalbox serve` and call `await runtime.connect({ url })`. See docs/libraries/mailman.md";

function replaced(name: string, advice: string): new (...args: unknown[]) => never {
  return class {
    constructor() {
      throw new MailmanError(
        ErrorCode.REPLACED_BY_HUB,
        `The Signalbox hub replaces ${name}. ${advice}, ${USE_THE_HUB}`,
      );
    }
  } as never;
}

const TO_SERVE = "To serve roles to other processes";
const TO_KEEP = "Leave it out to work in memory. To keep data on disk";

/** @deprecated The hub replaces it, and constructing it throws. */
export const MailmanServer = replaced("MailmanServer", TO_SERVE);
/** @deprecated The hub replaces it, and constructing it throws. */
export const MailmanWsServer = replaced("MailmanWsServer", TO_SERVE);
/** @deprecated The hub replaces it, and constructing it throws. */
export const TraceStore = replaced("the SQLite TraceStore", TO_KEEP);
/** @deprecated The hub replaces it, and constructing it throws. */
export const DeadLetterQueue = replaced("the SQLite DeadLetterQueue", TO_KEEP);

let warned = false;

/** A program that names a file still runs, but must hear, once, that nothing goes there. */
export function warnOfDbPath(dbPath: string | undefined): void {
  if (warned || !dbPath || dbPath === ":memory:") return;
  warned = true;
  console.warn(
    `signalbox/mailman ignores dbPath: traces and dead letters stay in memory. To keep them on disk, ${USE_THE_HUB}`,
  );
}
