// Git's hooks: the commit guard, and the one that sets up each new worktree. A hook manager rewrites the scripts that
// git runs, so our lines go where that manager keeps its own.
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Edit } from "./edit.ts";
import { type PlannedFile, planFile } from "./files.ts";
import { JsonDocument, lineEndOf } from "./json-edit.ts";
import { gitHookLine } from "./launch.ts";
import { isWithin, type Project } from "./project.ts";

export const MARK = "# Added by signalbox setup";
const NEW_SCRIPT = "#!/bin/sh\n";
const OWN_LINE = new RegExp(`^.* ${MARK}(?:\\r?\\n|$)`, "gm");
const SHELL_SCRIPT = /^#!.*\b(?:ba|da|k|z)?sh\b.*\r?\n/;

export interface GitHook {
  name: "pre-commit" | "post-checkout";
  title: string;
  /** Without a line, ours is removed. */
  line: string | undefined;
}

export const commitGuard = (isStrict: boolean): GitHook => ({
  name: "pre-commit",
  title: "the commit guard",
  line: `${gitHookLine(isStrict ? "pre-commit --strict" : "pre-commit")} || exit 1`,
});

/** Git gives zeros as the previous commit when it has made a worktree, and other checkouts need not start Node. */
export const WORKTREE_HOOK: GitHook = {
  name: "post-checkout",
  title: "the set-up of new worktrees",
  line: `case "$1" in *[!0]*) ;; *) ${gitHookLine("post-checkout")} || true ;; esac`,
};

export const textOf = (path: string): string => {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
};

/** Puts our line first in a script, since the rest may end in `exec` or `exit`. */
export const editScript =
  ({ name, title, line }: GitHook, newScript = NEW_SCRIPT): Edit =>
  (text) => {
    const bare = text.replace(OWN_LINE, "");
    if (!line)
      return { text: bare === newScript ? undefined : bare, changes: bare === text ? [] : [`remove ${title}`] };
    if (text.includes(`${line} ${MARK}`) || isCalledByHand(bare, name)) return { text, changes: [] };
    const script = bare === "" ? newScript : bare;
    const [head = ""] = SHELL_SCRIPT.exec(script) ?? [];
    if (head === "" && script.startsWith("#!"))
      throw new Error(`it is not a shell script; have it run "signalbox ${name}"`);
    return {
      text: `${head}${line} ${MARK}${lineEndOf(script)}${script.slice(head.length)}`,
      changes: [`${bare === text ? "add" : "update"} ${title}`],
    };
  };

const isCalledByHand = (script: string, name: string): boolean =>
  new RegExp(`^[^#\\n]*signalbox\\W+${name}`, "m").test(script);

/** simple-git-hooks keeps each hook's script as a string, and deletes the hooks that it has no string for. */
const editScriptsInJson =
  (at: string[], hooks: GitHook[]): Edit =>
  (text) => {
    const document = new JsonDocument(text);
    const changes = hooks.flatMap((hook) => {
      const edited = editScript(hook, "")(String(document.get([...at, hook.name]) ?? ""));
      if (edited.changes.length > 0 && edited.text) document.set([...at, hook.name], edited.text);
      else if (edited.changes.length > 0) document.remove([...at, hook.name]);
      return edited.changes;
    });
    return { text: document.text, changes };
  };

/** Lefthook merges this file into its configuration. Every line of ours is marked, so no YAML needs parsing. */
const editLefthook =
  ({ name, title, line }: GitHook): Edit =>
  (text) => {
    const bare = text.replace(OWN_LINE, "");
    if (!line) return { text: bare || undefined, changes: bare === text ? [] : [`remove ${title}`] };
    if (isCalledByHand(bare, name)) return { text, changes: [] };
    if (new RegExp(`^["']?${name}["']?:`, "m").test(bare)) {
      throw new Error(`it has ${name} settings of its own; add a command that runs "signalbox ${name}"`);
    }
    const lines = [`${name}:`, "  commands:", "    signalbox:", `      run: '${line}'`];
    const own = lines.map((each) => `${each} ${MARK}${lineEndOf(text)}`).join("");
    if (text.includes(own)) return { text, changes: [] };
    const gap = bare === "" || bare.endsWith("\n") ? "" : lineEndOf(text);
    return { text: bare + gap + own, changes: [`${bare === text ? "add" : "update"} ${title}`] };
  };

const usesLefthook = (root: string): boolean =>
  ["lefthook", ".lefthook", ".config/lefthook"].some((stem) =>
    ["yml", "yaml", "toml", "json"].some((ending) => existsSync(join(root, `${stem}.${ending}`))),
  );

function planManagers({ root, hooksFolder }: Project, hooks: GitHook[]): Promise<PlannedFile>[] {
  const planned: Promise<PlannedFile>[] = [];
  const inRoot = (...names: string[]): string | undefined => names.map((name) => join(root, name)).find(existsSync);
  // Husky has git run generated scripts in `.husky/_`, which call the project's own. In a fresh clone it has yet to.
  const husky = basename(hooksFolder) === "_" ? dirname(hooksFolder) : inRoot(".husky");
  if (husky && husky !== hooksFolder && isWithin(root, husky)) {
    planned.push(...hooks.map((hook) => planFile(join(husky, hook.name), editScript(hook), { isScript: true })));
  }
  const simple = inRoot(".simple-git-hooks.json", "simple-git-hooks.json");
  if (simple) planned.push(planFile(simple, editScriptsInJson([], hooks)));
  else if (/"simple-git-hooks"\s*:\s*\{/.test(textOf(join(root, "package.json")))) {
    planned.push(planFile(join(root, "package.json"), editScriptsInJson(["simple-git-hooks"], hooks)));
  }
  const guard = hooks.find(({ name }) => name === "pre-commit");
  if (guard && usesLefthook(root)) {
    const local = inRoot("lefthook-local.yaml", ".lefthook-local.yml", ".lefthook-local.yaml");
    planned.push(planFile(local ?? join(root, "lefthook-local.yml"), editLefthook(guard)));
  }
  return planned;
}

/** Plans the script that git runs, unless a manager's script there runs our line already. */
async function planScript({ root, commonDir, hooksFolder }: Project, hook: GitHook): Promise<PlannedFile[]> {
  const script = join(hooksFolder, hook.name);
  const text = textOf(script);
  const isLefthooks = hook.name === "pre-commit" && text.includes("call_lefthook") && usesLefthook(root);
  // The pre-commit framework moves a script that it finds to this name, and runs it first.
  const isFrameworks = /File generated by (?:pre-commit|prek)/.test(text);
  // Until husky is installed in a worktree, git finds no script there. Ours stands in, and husky then replaces it.
  const isHuskys = basename(hooksFolder) === "_" && !["", NEW_SCRIPT].includes(text.replace(OWN_LINE, ""));
  if (isHuskys || isLefthooks || isFrameworks) {
    const stale = await planFile(script, editScript({ ...hook, line: undefined }));
    const legacy = isFrameworks ? [await planFile(`${script}.legacy`, editScript(hook), GIT_RUNS)] : [];
    return [...(stale.changes.length > 0 ? [stale] : []), ...legacy];
  }
  const planned = await planFile(script, editScript(hook), GIT_RUNS);
  if (planned.changes.length === 0 || isWithin(root, hooksFolder) || isWithin(commonDir, hooksFolder)) return [planned];
  const error = `core.hooksPath shares it with other repositories; have it run "signalbox ${hook.name}" yourself`;
  return [{ ...planned, changes: [], error }];
}

const GIT_RUNS = { isScript: true, mustBeExecutable: true };

/** Husky has git ignore its generated scripts, and so must whatever stands in for them. */
function planIgnoring({ root, hooksFolder }: Project, hooks: GitHook[]): Promise<PlannedFile>[] {
  const file = join(hooksFolder, ".gitignore");
  const standsIn = basename(hooksFolder) === "_" && isWithin(root, hooksFolder) && hooks.some(({ line }) => line);
  const edit: Edit = () => ({ text: "*", changes: ["ignore the scripts that stand in for husky's"] });
  return standsIn && !existsSync(file) ? [planFile(file, edit)] : [];
}

export async function planGitHooks(project: Project, hooks: GitHook[]): Promise<PlannedFile[]> {
  const scripts = hooks.map((hook) => planScript(project, hook));
  return (await Promise.all([...scripts, ...planIgnoring(project, hooks), ...planManagers(project, hooks)])).flat();
}
