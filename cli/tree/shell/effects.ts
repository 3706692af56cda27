// What a shell command would do to files, as far as its text shows.

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join, resolve } from "node:path";
import { isGuarded } from "./git-reach.ts";
import { readArguments } from "./options.ts";
import { parseShell, type Script, type SimpleCommand, UNKNOWN } from "./parse.ts";
import { editsInPatch } from "./patch.ts";

export type Effect =
  /** `words` start at the subcommand. */
  | { kind: "git"; cwd: string; words: string[] }
  /** Absolute paths, which may hold wildcards. `write` changes a file's content, and `remove` may take a folder. */
  | { kind: "write" | "remove"; paths: string[] };

/** Words that run the rest of their line as a command, and those of their options that take a value. */
const WRAPPERS = new Map([
  ...["{", "!", "if", "then", "elif", "else", "while", "until", "do"].map((word) => [word, ""] as const),
  ...Object.entries({
    command: "",
    builtin: "",
    exec: "-a",
    nohup: "",
    time: "",
    nice: "-n",
    env: "-u",
    sudo: "-u -g",
  }),
  ["timeout", "-k -s"],
  ["xargs", "-I -n -P -L -d -a -s -E"],
]);
const MAX_WRAPPERS = 16;

const programOf = (word = ""): string => basename(word).replace(/\.exe$/, "");

function unwrap(given: string[]): string[] {
  let words = given;
  for (let count = 0; count < MAX_WRAPPERS; count++) {
    const start = words.findIndex((word) => !/^\w+=/.test(word));
    words = start < 0 ? [] : words.slice(start);
    const program = programOf(words[0]);
    const valued = WRAPPERS.get(program);
    if (valued === undefined) break;
    const { operands, value } = readArguments(words.slice(1), valued, true);
    words = program === "timeout" ? operands.slice(1) : operands;
    if (program === "xargs") words = [...words.filter((word) => word !== value("-I")), UNKNOWN];
  }
  return words;
}

const pathFrom = (cwd: string, word: string): string => resolve(cwd, word.replace(/^~(?=\/|$)/, homedir));

/** A folder that only the shell knows is taken to be where it already is: most often it is the same repository. */
const enter = (cwd: string, folder = UNKNOWN): string =>
  folder.includes(UNKNOWN) || folder === "-" ? cwd : pathFrom(cwd, folder);

function gitEffects(cwd: string, given: string[]): Effect[] {
  let folder = cwd;
  let at = 0;
  for (; given[at]?.startsWith("-"); at++) {
    if (given[at] === "-C") folder = enter(folder, given[++at]);
    else if (/^(?:-c|--git-dir|--work-tree|--namespace)$/.test(given[at] ?? "")) at++;
  }
  return isGuarded(given[at] ?? "") ? [{ kind: "git", cwd: folder, words: given.slice(at) }] : [];
}

/** Where `cp` or `mv` would put each source. */
function destinations(cwd: string, operands: string[]): string[] {
  const target = operands.at(-1) ?? UNKNOWN;
  if (operands.length < 2 || target.includes(UNKNOWN)) return [];
  const isFolder = existsSync(`${pathFrom(cwd, target)}/.`);
  return isFolder ? operands.slice(0, -1).map((source) => join(target, basename(source))) : [target];
}

function filesOf(
  cwd: string,
  { documents }: SimpleCommand,
  program: string,
  words: string[],
): Record<"write" | "remove", string[]> {
  const valued = program === "sed" ? "-e -f --expression --file" : program === "perl" ? "-e -E -M" : "";
  const { has, operands } = readArguments(words, valued);
  const inPlace = (): string[] =>
    has("-i", "--in-place") ? operands.filter(Boolean).slice(has(...valued.split(" ")) ? 0 : 1) : [];
  switch (program) {
    case "rm":
    case "unlink":
      return { write: [], remove: operands };
    case "mv":
      return { write: destinations(cwd, operands), remove: operands.slice(0, -1) };
    case "cp":
      return { write: destinations(cwd, operands), remove: [] };
    case "tee":
      return { write: operands, remove: [] };
    case "sed":
    case "perl":
      return { write: inPlace(), remove: [] };
    case "apply_patch":
      return { write: [...words, ...documents].flatMap(editsInPatch).map(({ path }) => path), remove: [] };
    default:
      return { write: [], remove: [] };
  }
}

function innerScript(program: string, words: string[], { documents }: SimpleCommand): string | undefined {
  if (program === "eval") return words.join(" ");
  if (!/^(?:ba|da|k|z)?sh$/.test(program)) return undefined;
  const { has, operands } = readArguments(words, "-o", true);
  return has("-c") ? operands[0] : operands.length === 0 ? documents.join("\n") : undefined;
}

function* walk(script: Script, start: string, depth: number): Generator<Effect> {
  let cwd = start;
  for (const command of script) {
    if (Array.isArray(command)) {
      yield* walk(command, cwd, depth + 1);
      continue;
    }
    const [first, ...words] = unwrap(command.words);
    const program = programOf(first);
    // In a test, `>` compares.
    if (program === "[[") continue;
    const { write, remove } = filesOf(cwd, command, program, words);
    for (const [kind, files] of [
      ["write", [...write, ...command.outputs]],
      ["remove", remove],
    ] as const) {
      const paths = files.filter((file) => file !== "" && !file.includes(UNKNOWN)).map((file) => pathFrom(cwd, file));
      if (paths.length > 0) yield { kind, paths };
    }
    const inner = innerScript(program, words, command);
    if (inner !== undefined) yield* walk(parseShell(inner, depth + 1), cwd, depth + 1);
    else if (program === "git") yield* gitEffects(cwd, words);
    else if (program === "cd" || program === "pushd") cwd = enter(cwd, readArguments(words).operands[0]);
  }
}

export const effectsOf = (command: string, cwd: string): Effect[] => [...walk(parseShell(command), cwd, 0)];
