import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { marked } from "marked";
import { ROOT, until } from "../../support/hub.ts";

/** The code blocks of one language in a page of the manual. */
export const blocksOf = (page, language) =>
  marked.lexer(readFileSync(join(ROOT, page), "utf8")).flatMap(({ lang, text }) => (lang === language ? [text] : []));

/** Starts a program in a process group of its own, and keeps what it prints. */
export function start([command, ...args], options = {}) {
  const child = spawn(command, args, { detached: true, ...options });
  const closed = once(child, "close");
  const program = {
    child,
    output: "",
    stdout: "",
    /** Waits until it has printed this, and gives the match. */
    prints: (pattern) =>
      until(() => {
        const match = pattern.exec(program.output);
        if (!match && child.exitCode !== null) throw new Error(`${command} has ended:\n${program.output}`);
        return match;
      }).catch((error) => Promise.reject(new Error(`${error.message}\n${pattern} is not in:\n${program.output}`))),
    async stop() {
      try {
        process.kill(-child.pid, "SIGKILL");
      } catch {
        // The group has ended already.
      }
      await closed;
    },
    closed,
  };
  child.stdout.on("data", (chunk) => (program.stdout += chunk));
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (program.output += chunk));
  return program;
}

/** Runs a program to its end, and gives its standard output. A failure throws all that it printed. */
export async function run(command, { input = "", ...options } = {}) {
  const program = start(command, options);
  program.child.stdin.on("error", () => {}).end(input);
  const [code] = await program.closed;
  if (code !== 0) throw new Error(`${command.join(" ")} exited with ${code}:\n${program.output}`);
  return program.stdout;
}
