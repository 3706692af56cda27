// The files that a command shows to the agent, where that is plain.
import type { FileRead, Lines } from "../access.ts";
import { readArguments } from "./options.ts";
import type { SimpleCommand } from "./parse.ts";

/** A part of the file was shown, and it is not known which. */
const SOME_LINES: Lines = { first: 0, last: 0 };
const USUAL_HEAD_LINES = 10;

/** What a program that prints its input shows of it: all, some lines, or nothing that is plain. */
function viewOf([program, ...words]: readonly string[]): { files: string[]; lines?: Lines } | undefined {
  if (/^(?:cat|nl|bat|less|more|Get-Content)$/.test(program ?? ""))
    return { files: readArguments(words, "-b -w").operands };
  if (program === "head" || program === "tail") {
    const short = words.find((word) => /^-\d+$/.test(word));
    const { has, value, operands } = readArguments(words, "-n -c --lines --bytes");
    const last = Number(value("-n", "--lines") ?? short?.slice(1) ?? USUAL_HEAD_LINES);
    const isPlain = program === "head" && last > 0 && !has("-c", "--bytes");
    return { files: operands, lines: isPlain ? { first: 1, last } : SOME_LINES };
  }
  if (program !== "sed") return undefined;
  const { has, value, operands } = readArguments(words, "-e");
  const [, first, last] = /^(\d+)(?:,(\d+|\$))?p;?$/.exec(value("-e") ?? operands.shift() ?? "") ?? [];
  if (first === undefined || !has("-n") || has("-i", "--in-place")) return undefined;
  return {
    files: operands,
    lines: { first: Number(first), last: last === "$" ? Number.MAX_SAFE_INTEGER : Number(last ?? first) },
  };
}

/** `next` is the command that follows, which its output may be piped to. */
export function readsOf(command: SimpleCommand, words: readonly string[], next: SimpleCommand | undefined): FileRead[] {
  const view = viewOf(words);
  // Throwing errors away is usual, and the parser does not tell which stream is redirected.
  const isShown = !command.appends && command.outputs.every((file) => file === "/dev/null");
  if (!view || !isShown) return [];
  if (command.endsWith !== "|") return view.files.map((path) => ({ path, lines: view.lines }));
  const filter = next && !next.endsWith && !view.lines ? viewOf(next.words) : undefined;
  return filter ? view.files.map((path) => ({ path, lines: filter.lines })) : [];
}
