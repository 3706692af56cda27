import { execFile } from "node:child_process";

const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;
const ANSWER_WITHIN_MS = 15_000;

/** A lock could make an agent's own git command fail. A monitor is a program that the repository names, unasked. */
const QUIETLY = ["--no-optional-locks", "-c", "core.fsmonitor=false"];

/** Gives what git prints. */
export function git(cwd: string, args: readonly string[]): Promise<string> {
  const options = { cwd, maxBuffer: MAX_OUTPUT_BYTES, timeout: ANSWER_WITHIN_MS, windowsHide: true };
  return new Promise((resolve, reject) => {
    execFile("git", [...QUIETLY, ...args], options, (error, stdout) => (error ? reject(error) : resolve(stdout)));
  });
}

/** The paths that a git command lists, given `-z` among its arguments. */
export const gitPaths = async (cwd: string, args: readonly string[]): Promise<string[]> =>
  (await git(cwd, args)).split("\0").filter(Boolean);
