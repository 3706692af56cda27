// The data folder's health: whether it can be written, whether it is still there, and its size after an erasure.
import { type FSWatcher, mkdirSync, readdirSync, rmSync, statSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ERASED_COUNTER } from "../../schema/settings.ts";

const TEST_BYTES = 256 * 1024;
const LOOK_EVERY_MS = 1000;
const REMEDIES: Record<string, string> = {
  ENOSPC: "its disk is full. Free some space",
  EDQUOT: "your disk quota is used up. Free some space",
  EROFS: "its disk is read-only. Make it writable",
  EACCES: "you have no permission. Change its owner or mode",
  EPERM: "you have no permission. Change its owner or mode",
};

/** Tries a write, and says in plain words why it fails. */
export function requireWritable(folder: string): void {
  const file = join(folder, `write-test.${process.pid}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    try {
      writeFileSync(file, Buffer.alloc(TEST_BYTES));
    } finally {
      rmSync(file, { force: true });
    }
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new Error(
      `Cannot write to ${folder}: ${REMEDIES[code] ?? `${message}. Mend that`}, or set SIGNALBOX_DATA to another folder.`,
    );
  }
}

function identityOf(path: string): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats && `${stats.dev}/${stats.ino}`;
}

/** Without the write-ahead logs, which come and go. */
function databasesIn(folder: string): string[] {
  try {
    const files = readdirSync(join(folder, "do", "signalbox-Workspace"));
    return files
      .filter((file) => file.endsWith(".sqlite"))
      .map((file) => join(folder, "do", "signalbox-Workspace", file));
  } catch {
    return [];
  }
}

/**
 * Calls `onGone` when the folder or a workspace's database is deleted or replaced. The runtime would go on writing to
 * its open files, and acknowledge what nobody can read again. Gives the function that ends the watch.
 */
export function watchFolder(folder: string, onGone: () => void): () => void {
  const known = new Map<string, string>();
  const watchers: FSWatcher[] = [];
  const stop = (): void => {
    clearInterval(timer);
    for (const watcher of watchers) watcher.close();
  };
  function look(): void {
    if ([...known].some(([path, identity]) => identityOf(path) !== identity)) {
      stop();
      onGone();
      return;
    }
    for (const path of [
      folder,
      join(folder, "do"),
      join(folder, "do", "signalbox-Workspace"),
      ...databasesIn(folder),
    ]) {
      const identity = known.has(path) ? undefined : identityOf(path);
      if (identity === undefined) continue;
      known.set(path, identity);
      // The Workspace folder changes at every write, so it is left to the timer.
      if (path === folder || path === join(folder, "do")) watchNames(path);
    }
  }
  function watchNames(path: string): void {
    try {
      watchers.push(watch(path, { persistent: false }, (event) => event === "rename" && look()).on("error", () => {}));
    } catch {
      // Some file systems have no events, and the timer must do.
    }
  }
  const timer = setInterval(look, LOOK_EVERY_MS).unref();
  look();
  return stop;
}

/** Node 22 warns that the module is experimental, and Node 20 has none. */
function loadSqlite(): typeof import("node:sqlite") | undefined {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return process.getBuiltinModule("node:sqlite");
  } finally {
    process.emitWarning = emitWarning;
  }
}

/**
 * Rewrites the databases of the workspaces that were erased, which removes the old text and gives the space back.
 * workerd 1.20261208 allows no VACUUM, so this is done while no hub has them open.
 */
export function compactErased(folder: string): void {
  const sqlite = loadSqlite();
  for (const file of sqlite ? databasesIn(folder) : []) {
    let database: import("node:sqlite").DatabaseSync | undefined;
    try {
      database = sqlite && new sqlite.DatabaseSync(file);
      if (!database?.prepare("select 1 from counters where name = ? and value").get(ERASED_COUNTER)) continue;
      database.exec("vacuum");
      database.prepare("delete from counters where name = ?").run(ERASED_COUNTER);
    } catch {
      // It is no workspace, or there is no room for the copy. The hub can serve it as it is.
    } finally {
      database?.close();
    }
  }
}
