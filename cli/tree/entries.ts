// Looks up files in a commit through a git process that stays. The hook before each file's first edit needs that, and
// starting git would be most of what it waits for.
import type { ChildProcessByStdio } from "node:child_process";
import type { Socket } from "node:net";
import { posix } from "node:path";
import type { Readable, Writable } from "node:stream";
import { MINUTE_MS } from "../../schema/time.ts";
import { ANSWER_WITHIN_MS, encodeName, startGit } from "./git.ts";
import { entriesIn, type StatusEntry } from "./status.ts";
import type { Tree } from "./tree.ts";

const IDLE_MS = 10 * MINUTE_MS;
/** For more, one run of `git ls-tree` is quicker. */
const MAX_PATHS = 20;
const LINK = 0o120000;
const REGULAR = 0o100000;

type Entry = NonNullable<StatusEntry["head"]>;

/** One for each repository, whatever the number of its worktrees. */
const readers = new Map<string, ObjectReader>();

class ObjectReader {
  readonly #commonDir: string;
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #waiting: { resolve(content: Buffer): void; reject(error: Error): void }[] = [];
  #chunks: Buffer[] = [];
  #missingBytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(commonDir: string) {
    this.#commonDir = commonDir;
    this.#child = startGit(commonDir, [`--git-dir=${commonDir}`, "cat-file", "--batch"]);
    const { stdin, stdout } = this.#child;
    for (const event of ["error", "close"]) this.#child.on(event, () => this.#end());
    stdin.on("error", () => {});
    stdout.on("data", (chunk: Buffer) => this.#take(chunk));
    // Only the timer of an open question keeps this process alive. Git ends when its input does.
    for (const handle of [this.#child, stdin as Socket, stdout as Socket]) handle.unref();
  }

  /** An object that is missing gives no bytes. */
  read(name: string): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ resolve, reject });
      this.#child.stdin.write(encodeName(`${name}\n`));
      this.#setTimer();
    });
  }

  #take(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#missingBytes -= chunk.length;
    if (this.#missingBytes > 0) return;
    let bytes = Buffer.concat(this.#chunks);
    for (let start = bytes.indexOf("\n") + 1; start > 0; start = bytes.indexOf("\n") + 1) {
      const size = /^[0-9a-f]+ \w+ (\d+)\n$/.exec(bytes.toString("latin1", 0, start))?.[1];
      const end = size === undefined ? start : start + Number(size) + 1;
      this.#missingBytes = end - bytes.length;
      if (this.#missingBytes > 0) break;
      this.#waiting.shift()?.resolve(bytes.subarray(start, end - 1));
      bytes = bytes.subarray(end);
    }
    this.#chunks = [bytes];
    this.#setTimer();
  }

  #setTimer(): void {
    clearTimeout(this.#timer);
    const isAsked = this.#waiting.length > 0;
    this.#timer = setTimeout(() => this.#end(), isAsked ? ANSWER_WITHIN_MS : IDLE_MS);
    if (!isAsked) this.#timer.unref();
  }

  #end(): void {
    clearTimeout(this.#timer);
    if (readers.get(this.#commonDir) === this) readers.delete(this.#commonDir);
    this.#child.kill();
    for (const { reject } of this.#waiting.splice(0)) reject(new Error("git cat-file has ended"));
  }
}

/** A folder's object holds, for each entry, its mode in octal, a space, its name, a zero and its id. */
function findIn(folder: Buffer, name: Buffer, idBytes: number): Entry | undefined {
  for (let at = 0; at < folder.length; ) {
    const space = folder.indexOf(0x20, at);
    const zero = folder.indexOf(0, space);
    if (space < 0 || zero < 0) throw new Error("git gave a malformed folder");
    const next = zero + 1 + idBytes;
    if (name.compare(folder, space + 1, zero) === 0) {
      const mode = Number.parseInt(folder.toString("latin1", at, space), 8);
      const blob = folder.toString("hex", zero + 1, next);
      if (mode === LINK) return { blob, mode };
      // Early releases of git stored more of a file's mode than whether it is executable.
      return (mode & ~0o7777) === REGULAR ? { blob, mode: REGULAR | (mode & 0o100 ? 0o755 : 0o644) } : undefined;
    }
    at = next;
  }
  return undefined;
}

async function askReader({ commonDir }: Tree, commit: string, paths: readonly string[]): Promise<Map<string, Entry>> {
  const reader = readers.get(commonDir) ?? new ObjectReader(commonDir);
  readers.set(commonDir, reader);
  const found = new Map<string, Entry>();
  for (const path of paths) {
    // With its last slash, the name never means a file, which could be of any size.
    const folder = await reader.read(`${commit}:${path.slice(0, path.lastIndexOf("/") + 1)}`);
    const entry = findIn(folder, encodeName(posix.basename(path)), commit.length / 2);
    if (entry) found.set(path, entry);
  }
  return found;
}

/** These files as the tree's commit has them. */
export async function entriesAtHead(tree: Tree, paths: readonly string[]): Promise<Map<string, Entry>> {
  const runOnce = (): Promise<Map<string, Entry>> => entriesIn(tree.root, "HEAD", paths);
  // On Windows, git could not repack a repository whose packs another process holds open.
  const mayStay = process.platform !== "win32" && paths.length <= MAX_PATHS;
  if (paths.length === 0 || !mayStay || paths.some((path) => path.includes("\n"))) return runOnce();
  const commit = await tree.head();
  return commit === undefined ? new Map() : askReader(tree, commit, paths).catch(runOnce);
}
