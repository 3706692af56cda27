// What a tool call is about to do, sorted by the trees that it reaches.
import { existsSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { covers, parseResource } from "../../lib/resources/index.ts";
import type { FileEdit, FileRead } from "./access.ts";
import type { Journal } from "./journal.ts";
import { journalAt, type Located, locate, openJournals } from "./journals.ts";
import { realPath } from "./paths.ts";
import type { Effect } from "./shell/effects.ts";

export interface PlannedChange extends Omit<FileEdit, "path"> {
  /** Absolute, as the call spells it. */
  file: string;
  isGlob: boolean;
  /** Nothing outside git. */
  at: Located | undefined;
}

export interface Plan {
  changes: PlannedChange[];
  reads: (Located & Omit<FileRead, "path">)[];
  git: { cwd: string; words: string[]; journal: Journal }[];
  adopts: Located[];
  restores: Located[];
  inBackground: boolean;
  /** The tree that a command runs in comes first. */
  journals: Journal[];
}

/** Removing a folder also removes the trees within it. */
function treesWithin(folder: string): Located[] {
  const prefix = realPath(folder) + sep;
  return openJournals().flatMap((journal) => (journal.tree.root.startsWith(prefix) ? { journal, path: "" } : []));
}

/** With `isShell`, paths may hold wildcards, and the tree at `cwd` is reached whatever the command says. */
export function planOf(effects: readonly Effect[], cwd: string, isShell: boolean): Plan {
  const plan: Plan = { changes: [], reads: [], git: [], adopts: [], restores: [], inBackground: false, journals: [] };
  for (const effect of effects) {
    if (effect.kind === "background") plan.inBackground = true;
    else if (effect.kind === "git") {
      const journal = existsSync(effect.cwd) ? journalAt(effect.cwd) : undefined;
      if (journal) plan.git.push({ cwd: realPath(effect.cwd), words: effect.words, journal });
    } else if (effect.kind === "read") {
      for (const { path, lines } of effect.files) {
        const at = locate(path, cwd, true);
        if (at) plan.reads.push({ ...at, lines });
      }
    } else if (effect.kind === "change") {
      for (const { path, ...edit } of effect.files) {
        const file = resolve(cwd, path);
        const isGlob = isShell && /[*?]|\{.*,.*\}/.test(path) && !existsSync(file);
        const at = locate(path, cwd, edit.how !== "delete");
        const inner = edit.how === "delete" && !isGlob ? treesWithin(file) : [];
        plan.changes.push(...[at, ...inner].map((each) => ({ ...edit, file, isGlob, at: each })));
      }
    } else plan[`${effect.kind}s`].push(...effect.paths.flatMap((path) => locate(path, cwd, false) ?? []));
  }
  const reached = [...plan.git, ...plan.adopts, ...plan.restores, ...plan.changes.flatMap(({ at }) => at ?? [])];
  const here = isShell ? journalAt(cwd) : undefined;
  plan.journals = [...new Set([...(here ? [here] : []), ...reached.map(({ journal }) => journal)])];
  return plan;
}

/** The paths in a tree that a change names. A glob names the uncommitted files that it matches, and what lies in them. */
export function namedBy({ at, isGlob }: PlannedChange): string[] {
  if (!at || !isGlob) return at ? [at.path] : [];
  const isMatch = (path: string): boolean => {
    try {
      return [at.path, `${at.path}/**`].some((glob) => covers(parseResource(glob), parseResource(path)));
    } catch {
      return false;
    }
  };
  // A shell's wildcard passes over a name that starts with a dot.
  const isHidden = (path: string): boolean =>
    at.path.split("/").some((segment, depth) => /^[*?]/.test(segment) && path.split("/")[depth]?.startsWith("."));
  return [...at.journal.log.uncommitted.keys()].filter((path) => isMatch(path) && !isHidden(path));
}

/** A path as a command in `cwd` takes it. It is absolute unless that is the tree's top, where agents mostly are. */
export function spellPath({ journal, path }: Located, cwd: string): string {
  const file = join(journal.tree.root, path);
  const inner = relative(realPath(cwd), file).split(sep).join("/");
  const spelt = realPath(cwd) === journal.tree.root ? inner.replace(/^-|^$/, (start) => (start ? "./-" : ".")) : file;
  return /^[\w./@+=:,-]+$/.test(spelt) ? spelt : `'${spelt.replaceAll("'", "'\\''")}'`;
}
