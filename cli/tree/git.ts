import { type ChildProcessByStdio, execFile, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import type { Readable, Writable } from "node:stream";

const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;
export const ANSWER_WITHIN_MS = 15_000;

/** A lock could make an agent's own git command fail. A monitor is a program that the repository names, unasked. */
const QUIETLY = ["--no-optional-locks", "-c", "core.fsmonitor=false"];
/** A partial clone would otherwise fetch a missing object, and a hook must not wait for the network. */
const OFFLINE = { GIT_NO_LAZY_FETCH: "1" };

export interface GitOptions {
  input?: Buffer | string | undefined;
  env?: NodeJS.ProcessEnv | undefined;
  /** Exit codes up to this one are answers, as 1 is for `git diff --no-index`. */
  maxCode?: number;
}

/** Gives the bytes that git prints, and its exit code. */
export function runGit(
  cwd: string,
  args: readonly string[],
  { input, env, maxCode = 0 }: GitOptions = {},
): Promise<{ output: Buffer; code: number }> {
  const options = {
    cwd,
    env: { ...process.env, ...OFFLINE, ...env },
    encoding: "buffer",
    maxBuffer: MAX_OUTPUT_BYTES,
    timeout: ANSWER_WITHIN_MS,
    windowsHide: true,
  } as const;
  return new Promise((resolve, reject) => {
    const child = execFile("git", [...QUIETLY, ...args], options, (error, output, errors) => {
      const code = error ? error.code : 0;
      if (typeof code === "number" && code <= maxCode) return resolve({ output, code });
      // A folder that is missing gives the same code.
      if (code === "ENOENT" && existsSync(cwd))
        return reject(Object.assign(new Error("git is not installed, or is not on the PATH."), { code }));
      const cause = error?.killed ? `took over ${ANSWER_WITHIN_MS / 1000} s` : `failed: ${errors}`.split("\n")[0];
      reject(typeof code === "string" ? error : Object.assign(new Error(`git ${args[0]} ${cause}`), { code }));
    });
    child.stdin?.on("error", () => {}).end(input);
  });
}

/** Starts a git that answers its input line by line. */
export const startGit = (cwd: string, args: readonly string[]): ChildProcessByStdio<Writable, Readable, null> =>
  spawn("git", [...QUIETLY, ...args], { cwd, env: { ...process.env, ...OFFLINE }, stdio: ["pipe", "pipe", "ignore"] });

/** Gives what git prints. */
export const git = async (cwd: string, args: readonly string[], options?: GitOptions): Promise<string> =>
  decodeName((await runGit(cwd, args, options)).output);

/** The one line that git prints, or nothing if git knows no answer. */
export const gitAnswer = (cwd: string, args: readonly string[], options?: GitOptions): Promise<string | undefined> =>
  git(cwd, args, { maxCode: 129, ...options }).then((output) => output.trim() || undefined);

/** The paths that a git command lists, given `-z` among its arguments. */
export const gitPaths = async (cwd: string, args: readonly string[]): Promise<string[]> =>
  (await git(cwd, args)).split("\0").filter(Boolean);

/** Reads objects by any of their names, such as `HEAD:README.md`. One that is missing or no blob gives nothing. */
export async function readBlobs(
  cwd: string,
  names: readonly string[],
  options?: GitOptions,
): Promise<(Buffer | undefined)[]> {
  if (names.length === 0) return [];
  const { output } = await runGit(cwd, ["cat-file", "--batch"], { ...options, input: `${names.join("\n")}\n` });
  let at = 0;
  return names.map(() => {
    const start = output.indexOf("\n", at) + 1;
    const [, type, size] = /^[0-9a-f]+ (\w+) (\d+)\n$/.exec(output.toString("latin1", at, start)) ?? [];
    at = size === undefined ? start : start + Number(size) + 1;
    return type === "blob" ? output.subarray(start, at - 1) : undefined;
  });
}

/** The same for a repository's objects, which may be of any size. One over `maxBytes` gives nothing. */
export async function readSmallBlobs(
  cwd: string,
  names: readonly string[],
  maxBytes: number,
  options?: GitOptions,
): Promise<(Buffer | undefined)[]> {
  if (names.length === 0) return [];
  const sizes = await git(cwd, ["cat-file", "--batch-check=%(objectsize)"], {
    ...options,
    input: `${names.join("\n")}\n`,
  });
  let room = MAX_OUTPUT_BYTES / 2;
  const fits = (size: number): boolean => {
    room -= size <= maxBytes ? size : 0;
    return size <= maxBytes && room >= 0;
  };
  const small = sizes
    .split("\n", names.length)
    .flatMap((size, at) => (fits(Number(size)) ? (names[at] as string) : []));
  const contents = new Map((await readBlobs(cwd, small, options)).map((bytes, at) => [small[at], bytes]));
  return names.map((name) => contents.get(name));
}

/** A file's name need not be UTF-8. As in Python, each byte of such a name becomes half of a surrogate pair. */
const ESCAPE_BASE = 0xdc00;

function decodeName(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes("\ufffd")) return text;
  const decodePart = (part: string): string => {
    const raw = Buffer.from(part, "latin1");
    if (Buffer.from(raw.toString()).equals(raw)) return raw.toString();
    return part.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(ESCAPE_BASE + byte.charCodeAt(0)));
  };
  return bytes.toString("latin1").replace(/[\x80-\xff]+/g, decodePart);
}

/** The bytes of a path that git has listed. */
export function encodeName(name: string): Buffer {
  if (name.isWellFormed()) return Buffer.from(name);
  const bytesOf = (letter: string): Buffer =>
    letter.isWellFormed() ? Buffer.from(letter) : Buffer.of(letter.charCodeAt(0) - ESCAPE_BASE);
  return Buffer.concat(Array.from(name, bytesOf));
}

/** A path as git reads it from a line of input, whatever bytes it has. */
export const quoteName = (name: string): string =>
  `"${Array.from(encodeName(name), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}"`;
