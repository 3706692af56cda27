// The journal's content: blobs in a bare git repository of its own, which has no commits and no refs.
import { createHash } from "node:crypto";
import { existsSync, lstatSync, readFileSync, readlinkSync, renameSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { JOURNAL_LIMITS, journalFolder, makeFolder, replaceFile } from "./files.ts";
import { encodeName, type GitOptions, git, quoteName, readBlobs, readSmallBlobs } from "./git.ts";

const MAX_CACHED_BYTES = 8 * 1024 * 1024;
/** Up to here, starting git takes longer than writing the objects, which holds up every other hook meanwhile. */
const WITHOUT_GIT = { files: 10, bytes: 256 * 1024 };
const FILE_TYPE = 0o170000;
const LINK = 0o120000;

export const isLink = (mode: number): boolean => (mode & FILE_TYPE) === LINK;

export const storeFolder = (): string => journalFolder("store.git");

/** Whatever repository the process was started in, and whatever the user's configuration says. */
const inStore = (): GitOptions => ({
  env: {
    GIT_DIR: storeFolder(),
    GIT_WORK_TREE: undefined,
    GIT_INDEX_FILE: undefined,
    GIT_OBJECT_DIRECTORY: undefined,
  },
});

/** The id that git gives these bytes: by SHA-1, or by the algorithm of the id `like`. */
export const blobId = (bytes: Buffer, like?: string | null): string =>
  createHash(like?.length === 64 ? "sha256" : "sha1")
    .update(`blob ${bytes.length}\0`)
    .update(bytes)
    .digest("hex");

export interface FileState {
  mode: number;
  size: number;
  /** Differs after any write, unless that came within one tick of the file system's clock. */
  stamp: string;
  changedAt: number;
}

/** Nothing for what is missing, or is neither a file nor a link. */
export function statFile(path: string): FileState | undefined {
  try {
    const stat = lstatSync(encodeName(path), { throwIfNoEntry: false });
    if (!stat?.isFile() && !stat?.isSymbolicLink()) return undefined;
    const { ino, size, mode, mtimeMs, ctimeMs } = stat;
    return { mode, size, stamp: `${ino}:${size}:${mode}:${mtimeMs}:${ctimeMs}`, changedAt: ctimeMs };
  } catch {
    return undefined;
  }
}

/** A file's bytes, or where a link points. Nothing if it has gone, or may not be read. */
export function readContent(path: string, mode: number): Buffer | undefined {
  try {
    return isLink(mode) ? readlinkSync(encodeName(path), "buffer") : readFileSync(encodeName(path));
  } catch {
    return undefined;
  }
}

/** The content that was used last, by id. Comparing trees reads the same few files again and again. */
const cache = new Map<string, Buffer>();
let cachedBytes = 0;

function remember(id: string, bytes: Buffer): void {
  if (cache.has(id) || bytes.length > MAX_CACHED_BYTES / 8) return;
  // A copy, as a slice would keep all of git's output alive.
  cache.set(id, Buffer.from(bytes));
  cachedBytes += bytes.length + id.length;
  for (const [oldest, { length }] of cache) {
    if (cachedBytes <= MAX_CACHED_BYTES) break;
    cache.delete(oldest);
    cachedBytes -= length + oldest.length;
  }
}

async function createStore(): Promise<void> {
  const draft = `${storeFolder()}.${process.pid}.${performance.now()}`;
  makeFolder(draft);
  const env = { ...inStore().env, GIT_DIR: draft };
  await git(draft, ["init", "--quiet", "--bare", "--template=", "--object-format=sha1"], { env });
  try {
    renameSync(draft, storeFolder());
  } catch {
    // Another process was first.
    rmSync(draft, { recursive: true, force: true });
  }
}

export interface Content {
  path: string;
  mode: number;
  bytes: Buffer;
  blob: string;
}

const objectFile = (id: string): string => join(storeFolder(), "objects", id.slice(0, 2), id.slice(2));

/** Does what `git hash-object -w` does: it writes a loose object, or renews the time of one that is there. */
function writeObject({ blob, bytes }: Content): void {
  const file = objectFile(blob);
  if (existsSync(file)) utimesSync(file, new Date(), new Date());
  else replaceFile(file, deflateSync(Buffer.concat([Buffer.from(`blob ${bytes.length}\0`), bytes]), { level: 1 }));
  remember(blob, bytes);
}

/** Stores exactly these bytes, which were read from these files. */
export async function storeAll(contents: readonly Content[]): Promise<void> {
  if (contents.length === 0) return;
  if (!existsSync(join(storeFolder(), "HEAD"))) await createStore();
  const size = contents.reduce((sum, { bytes }) => sum + bytes.length, 0);
  if (contents.length <= WITHOUT_GIT.files && size <= WITHOUT_GIT.bytes) return contents.forEach(writeObject);
  const write = ["-c", "core.looseCompression=1", "hash-object", "-w", "--no-filters"];
  const files = contents.length > 1 ? contents.filter(({ mode }) => !isLink(mode)) : [];
  // One run of git for many files. What has changed or gone since it was read is then stored from memory.
  const input = files.map(({ path }) => `${quoteName(path)}\n`).join("");
  const printed =
    input && (await git(storeFolder(), [...write, "--stdin-paths"], { ...inStore(), input, maxCode: 128 }));
  const stored = new Set(printed.split("\n"));
  for (const { blob, bytes } of contents) {
    if (!stored.has(blob)) await git(storeFolder(), [...write, "--stdin"], { ...inStore(), input: bytes });
    stored.add(blob);
    remember(blob, bytes);
  }
}

/** Reads blobs from the journal or else, given its folder, from a repository. */
export async function loadAll(ids: readonly (string | null)[], root?: string): Promise<Map<string, Buffer>> {
  const found = new Map<string, Buffer>();
  const missing = (): string[] =>
    [...new Set(ids)].filter((id) => id !== null && /^\w+$/.test(id) && !found.has(id)) as string[];
  for (const id of missing()) if (cache.has(id)) found.set(id, cache.get(id) as Buffer);
  const isStored = (id: string): boolean => existsSync(objectFile(id));
  const take = async (wanted: string[], read: (names: string[]) => Promise<(Buffer | undefined)[]>): Promise<void> => {
    for (const [at, bytes] of (await read(wanted)).entries()) {
      if (!bytes) continue;
      found.set(wanted[at] as string, bytes);
      remember(wanted[at] as string, bytes);
    }
  };
  await take(missing().filter(isStored), (names) => readBlobs(storeFolder(), names, inStore()));
  if (root !== undefined) await take(missing(), (names) => readSmallBlobs(root, names, JOURNAL_LIMITS.fileBytes));
  return found;
}
