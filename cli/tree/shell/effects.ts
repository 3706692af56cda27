// What a shell command would do to files, as far as its text shows. What it does not show is left out.

import { statSync } from "node:fs";
import { homedir } from "node:os";
import * as nativePath from "node:path";
import { basename, join } from "node:path";
import type { FileEdit, FileRead } from "../access.ts";
import { isGuarded } from "./git-reach.ts";
import { readArguments } from "./options.ts";
import { parseShell, type Script, type SimpleCommand, UNKNOWN } from "./parse.ts";
import { editsInPatch } from "./patch.ts";
import { readsOf } from "./reads.ts";

/** Paths are absolute, and may hold wildcards. */
export type Effect =
  /** `words` start at the subcommand. */
  | { kind: "git"; cwd: string; words: string[] }
  /** What is deleted may be a folder. */
  | { kind: "change"; files: FileEdit[] }
  | { kind: "read"; files: FileRead[] }
  /** `signalbox adopt` and `signalbox restore`. */
  | { kind: "adopt" | "restore"; paths: string[] }
  /** Something goes on after the command has returned. */
  | { kind: "background" };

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

/** Nothing if only the shell knows the path, or the folder that it starts at. */
export function pathFrom(
  cwd: string | undefined,
  word: string,
  path: typeof nativePath.posix = nativePath,
): string | undefined {
  const spelt = word.replace(/^~(?=\/|$)/, homedir);
  // Git Bash and Cygwin spell `C:\Users` as `/c/Users` and `/cygdrive/c/Users`.
  const native =
    path.sep === "/"
      ? spelt
      : spelt.replace(/^(?:\/cygdrive)?\/([a-z])(?:\/|$)/i, (_, drive) => `${drive.toUpperCase()}:/`);
  const isKnown = word !== "" && !word.includes(UNKNOWN) && (cwd !== undefined || path.isAbsolute(native));
  return isKnown ? path.resolve(cwd ?? "", native) : undefined;
}

function isFolder(path: string | undefined): boolean {
  try {
    return path !== undefined && statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function gitEffects(cwd: string | undefined, given: string[]): Effect[] {
  let folder = cwd;
  let at = 0;
  for (; given[at]?.startsWith("-"); at++) {
    if (given[at] === "-C") folder = pathFrom(folder, given[++at] ?? "");
    else if (/^--(?:git-dir|work-tree)/.test(given[at] ?? "")) return [];
    else if (/^(?:-c|--namespace)$/.test(given[at] ?? "")) at++;
  }
  const words = given.slice(at);
  if (words[0] === "worktree" && words[1] === "remove") {
    const { has, operands } = readArguments(words.slice(2));
    const paths = has("-f", "--force") ? operands.flatMap((word) => pathFrom(folder, word) ?? []) : [];
    return paths.map((path) => ({ kind: "change", files: [{ path, how: "delete" }] }));
  }
  return folder !== undefined && isGuarded(words[0] ?? "") ? [{ kind: "git", cwd: folder, words }] : [];
}

/** The files that `cp` or `mv` would replace. Which files a copied folder brings is not known. */
function destinations(cwd: string | undefined, words: string[]): string[] {
  const { has, value, operands } = readArguments(words, "-t --target-directory");
  const target = value("-t", "--target-directory") ?? operands.pop();
  if (target === undefined || has("-n", "--no-clobber")) return [];
  const files = operands.filter((source) => !isFolder(pathFrom(cwd, source)));
  if (!isFolder(pathFrom(cwd, target))) return files.length > 0 ? [target] : [];
  return files.filter((source) => !/[*?]/.test(basename(source))).map((source) => join(target, basename(source)));
}

function changesOf(cwd: string | undefined, command: SimpleCommand, program: string, words: string[]): FileEdit[] {
  const valued = { sed: "-e -f --expression --file", perl: "-e -E -M", truncate: "-s -r --size --reference" }[program];
  const { has, operands } = readArguments(words, typeof valued === "string" ? valued : "");
  const all = (how: FileEdit["how"], paths: string[]): FileEdit[] => paths.map((path) => ({ path, how }));
  switch (program) {
    case "rm":
      return all(
        "delete",
        has("-r", "-R", "--recursive") ? operands : operands.filter((word) => !isFolder(pathFrom(cwd, word))),
      );
    case "unlink":
    case "shred":
      return all("delete", operands);
    case "mv":
      return [
        ...all("replace", destinations(cwd, words)),
        ...all("delete", has("-t") ? operands.slice(1) : operands.slice(0, -1)),
      ];
    case "cp":
      return all("replace", destinations(cwd, words));
    case "tee":
      return all(has("-a", "--append") ? "edit" : "replace", operands);
    case "truncate":
      return all("replace", operands);
    case "dd":
      return all(
        "replace",
        operands.flatMap((word) => /^of=(.+)/s.exec(word)?.[1] ?? []),
      );
    case "sed":
    case "perl":
      return all(
        "edit",
        has("-i", "--in-place") ? operands.filter(Boolean).slice(has(...(valued ?? "").split(" ")) ? 0 : 1) : [],
      );
    case "apply_patch":
      return [...words, ...command.documents].flatMap(editsInPatch);
    default:
      return [];
  }
}

function ownEffects(cwd: string | undefined, words: string[]): Effect[] {
  const { has, operands } = readArguments(words, "--as --agent --version --before");
  const [kind, ...files] = operands;
  if ((kind !== "adopt" && kind !== "restore") || has("--stdout", "--as")) return [];
  return [{ kind, paths: files.flatMap((word) => pathFrom(cwd, word) ?? []) }];
}

function innerScript(program: string, words: string[], { documents }: SimpleCommand): string | undefined {
  if (program === "eval") return words.join(" ");
  if (!/^(?:ba|da|k|z)?sh$/.test(program)) return undefined;
  const { has, operands } = readArguments(words, "-o", true);
  return has("-c") ? operands[0] : operands.length === 0 ? documents.join("\n") : undefined;
}

function* walk(script: Script, start: string | undefined, depth: number): Generator<Effect> {
  let [cwd, earlier]: (string | undefined)[] = [start, undefined];
  let isDetached = false;
  const placed = <File extends { path: string }>(files: File[]): File[] =>
    files.flatMap((file) => {
      const path = pathFrom(cwd, file.path);
      return path === undefined || path.startsWith("/dev/") ? [] : { ...file, path };
    });
  for (const [index, command] of script.entries()) {
    if (Array.isArray(command)) {
      yield* walk(command, cwd, depth + 1);
      continue;
    }
    const [first, ...words] = unwrap(command.words);
    const program = programOf(first);
    // In a test, `>` compares.
    if (program === "[[") continue;
    isDetached = program !== "wait" && (isDetached || command.endsWith === "&");
    const files = placed([
      ...changesOf(cwd, command, program, words),
      ...command.outputs.map((path): FileEdit => ({ path, how: "replace" })),
      ...(command.appends ?? []).map((path): FileEdit => ({ path, how: "edit" })),
    ]);
    if (files.length > 0) yield { kind: "change", files };
    const next = script[index + 1];
    const reads = placed(readsOf(command, [program, ...words], Array.isArray(next) ? undefined : next));
    if (reads.length > 0) yield { kind: "read", files: reads };
    const inner = innerScript(program, words, command);
    if (inner !== undefined) yield* walk(parseShell(inner, depth + 1), cwd, depth + 1);
    else if (program === "git") yield* gitEffects(cwd, words);
    else if (program === "signalbox") yield* ownEffects(cwd, words);
    else if (program === "npx" && words[0] === "signalbox") yield* ownEffects(cwd, words.slice(1));
    else if (program === "popd") cwd = earlier;
    else if (program === "cd" || program === "pushd") {
      const [folder = "~"] = readArguments(words).operands;
      [cwd, earlier] = [folder === "-" ? earlier : pathFrom(cwd, folder), cwd];
    }
  }
  if (isDetached) yield { kind: "background" };
}

export const effectsOf = (command: string, cwd: string): Effect[] => [...walk(parseShell(command), cwd, 0)];
