// Reads the files of a tree into the journal's store, within its limits.
import { join } from "node:path";
import { SECOND_MS } from "../../schema/time.ts";
import { JOURNAL_LIMITS } from "./files.ts";
import type { Version } from "./log.ts";
import { blobId, type Content, type FileState, readContent, statFile, storeAll } from "./store.ts";

export type Snapshot = Pick<Version, "blob" | "mode" | "kept">;

/** The longest tick of a file system's clock: with fractions of a second, and without. */
const TICK_MS = { fine: 50, coarse: 2 * SECOND_MS };

const isSettled = ({ changedAt }: FileState): boolean =>
  Date.now() - changedAt > (changedAt % SECOND_MS === 0 ? TICK_MS.coarse : TICK_MS.fine);

export class Snapshots {
  readonly #root: string;
  /** What a file held when it had this stamp, which spares reading it again. */
  readonly #known = new Map<string, { stamp: string; blob: string }>();

  constructor(root: string) {
    this.#root = root;
  }

  /** What each file holds now. Content that differs from its `previous` version is stored. */
  async take(
    paths: readonly string[],
    previous: (path: string) => Version | undefined,
  ): Promise<Map<string, Snapshot>> {
    const snapshots = new Map<string, Snapshot>();
    const contents: Content[] = [];
    const states = paths.map((path) => ({ path, state: statFile(join(this.#root, path)) }));
    let room = JOURNAL_LIMITS.bytesAtOnce;
    if (this.#known.size > 2 * JOURNAL_LIMITS.files) this.#known.clear();
    for (const { path, state } of states.sort((a, b) => (a.state?.size ?? 0) - (b.state?.size ?? 0))) {
      if (!state) {
        snapshots.set(path, { blob: null, mode: 0 });
        continue;
      }
      const { mode, size, stamp } = state;
      const [last, known] = [previous(path), this.#known.get(path)];
      const unsaved = `unsaved:${stamp}`;
      const isAsLast = last?.blob === unsaved || (known?.stamp === stamp && known.blob === last?.blob);
      if (last && isAsLast && last.kept !== "git") {
        snapshots.set(path, { blob: last.blob, mode, kept: last.kept });
        continue;
      }
      const isSmall = size <= JOURNAL_LIMITS.fileBytes;
      // After a restart no stamp is known, and a file that is saved already must not count as over the limit.
      const mayBeSaved = last !== undefined && !last.kept && state.changedAt <= last.at;
      const wasSettled = isSettled(state);
      const bytes = isSmall && (size <= room || mayBeSaved) ? readContent(join(this.#root, path), mode) : undefined;
      const blob = bytes ? blobId(bytes) : unsaved;
      snapshots.set(path, { blob, mode, kept: bytes ? undefined : "nowhere" });
      if (!bytes) continue;
      if (wasSettled) this.#known.set(path, { stamp, blob });
      if (blob === last?.blob && !last.kept) continue;
      room -= size;
      contents.push({ path: join(this.#root, path), mode, bytes, blob });
    }
    await storeAll(contents);
    return snapshots;
  }
}

/**
 * Leaves out the folders that hold a flood of `paths`, until no more than `room` remain. A generated folder then
 * costs no time, and does not crowd out the source file that was written beside it.
 */
export function withoutFloods(paths: readonly string[], room: number): { kept: string[]; folders: string[] } {
  let kept = [...paths];
  const folders: string[] = [];
  while (kept.length > room) {
    const counts = new Map<string, number>();
    for (const path of kept) {
      for (let end = path.indexOf("/"); end >= 0; end = path.indexOf("/", end + 1)) {
        const folder = path.slice(0, end + 1);
        counts.set(folder, (counts.get(folder) ?? 0) + 1);
      }
    }
    const crowded = [...counts].filter(([, count]) => count > room / 2).map(([folder]) => folder);
    const deepest = crowded.filter((folder) => !crowded.some((other) => other !== folder && other.startsWith(folder)));
    folders.push(...(deepest.length > 0 ? deepest : [""]));
    kept = kept.filter((path) => !folders.some((folder) => path.startsWith(folder)));
  }
  return { kept, folders };
}
