import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { effectsOf } from "../../../cli/tree/shell/effects.ts";
import { gitReach } from "../../../cli/tree/shell/git-reach.ts";
import { parseShell, SHELL_LIMITS } from "../../../cli/tree/shell/parse.ts";
import { createProject } from "../../support/project.ts";

function describeEffect(effect) {
  if (effect.kind === "git") return `${effect.cwd}: ${effect.words.join(" ")}`;
  if (effect.kind === "change") return effect.files.map(({ how, path }) => `${how} ${path}`);
  if (effect.kind === "read") return effect.files.map(({ path, lines }) => `read ${path} ${lines?.last ?? "all"}`);
  return [effect.kind, ...(effect.paths ?? [])].join(" ");
}

const describeEffects = (command) => effectsOf(command, "/r").flatMap(describeEffect);

describe("reading a shell command", () => {
  it.each([
    ["npm test && git stash; echo done", ["/r: stash"]],
    ["cd src && git -C deep -c a=b reset --hard", ["/r/src/deep: reset --hard"]],
    ["(cd src; git clean -f) | cat; git stash", ["/r/src: clean -f", "/r: stash"]],
    ["A=1 env B=2 timeout -s KILL 5 /usr/bin/git stash &", ["/r: stash", "background"]],
    [`bash -lc 'eval "git st\\ash"'`, ["/r: stash"]],
    ["if true; then g'i't \\\r\n stash\r\nfi", ["/r: stash"]],
    ['echo "$(git stash)" `git clean -f` <(git add .)', ["/r: stash", "/r: clean -f", "/r: add ."]],
    ["git diff --name-only | xargs -n 1 git restore", ["/r: restore \0"]],
    ["sh <<EOF\ngit stash\nEOF", ["/r: stash"]],
    [`git commit -m "$(cat <<'EOF'\nDon't git stash (ever\nEOF\n)" a.ts`, ["/r: commit -m \0 a.ts"]],
    ["cat > a.ts <<-'EOF'\ngit stash\n\tEOF\nrm -rf -- b src", ["replace /r/a.ts", "delete /r/b", "delete /r/src"]],
    [
      "sed -i.bak -e s/a/b/ a.ts; sed -i '' s/a/b/ b.ts; sed -n 1p c.ts",
      ["edit /r/a.ts", "edit /r/b.ts", "read /r/c.ts 1"],
    ],
    ["perl -pi -e 's/a/b/' a.ts; make 2>&1 | tee -a log", ["edit /r/a.ts", "edit /r/log"]],
    ["mv a.ts b.ts", ["replace /r/b.ts", "delete /r/a.ts"]],
    ["apply_patch <<'E'\n*** Begin Patch\n*** Delete File: a.ts\n*** End Patch\nE", ["delete /r/a.ts"]],
    [
      "cat a.ts && head -5 b.ts; cat c.ts | wc; cat d.ts > e.ts",
      ["read /r/a.ts all", "read /r/b.ts 5", "replace /r/e.ts"],
    ],
    ['cd "$DIR" && git stash && rm a.ts /r/b.ts; cd /r/src; cd ..; cd -; rm c', ["delete /r/b.ts", "delete /r/src/c"]],
    ["make & wait; a && b || c |& d; signalbox adopt a.ts", ["adopt /r/a.ts"]],
    ["git worktree remove --force ../side; git worktree remove ../other", ["delete /side"]],
    ["echo 'git stash' \"git clean -f\" # git reset --hard", []],
    ['git status; git log -- a.ts; rm "$FILE"; echo $((1 > 2)) >&2; [[ a > b ]]', []],
  ])("finds what %j does", (command, expected) => {
    expect(describeEffects(command)).toEqual(expected);
  });

  it("gives back any words that were quoted", async () => {
    const word = fc.string({ unit: fc.constantFrom(..."ab '\"\\$`;&|()<>#\n*é") });
    const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;
    const doubleQuoted = (text) => `"${text.replace(/["\\$`]/g, "\\$&")}"`;
    await fc.assert(
      fc.property(fc.array(word, { minLength: 1 }), fc.constantFrom(quote, doubleQuoted), (words, spell) => {
        expect(parseShell(words.map(spell).join(" "))).toEqual([{ words, outputs: [], documents: [] }]);
      }),
    );
  });

  it("comes to an end on any text", async () => {
    const pieces = [..." '\"\\$`;&|()<>#\n\r\f\u00a0{}-1", "<<", "$(", "git ", "cp ", "cd ", "sh -c ", "\0"];
    await fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 15 }), (text) => {
        expect(effectsOf(text, "/r")).toBeInstanceOf(Array);
      }),
      { numRuns: 3000 },
    );
  });

  it("takes a command up to its limits, and names the limit beyond", () => {
    const nested = (depth) => `${"$( ".repeat(depth)}git stash${" )".repeat(depth)}`;
    expect(describeEffects(nested(SHELL_LIMITS.depth))).toEqual(["/r: stash"]);
    expect(() => describeEffects(nested(SHELL_LIMITS.depth + 1))).toThrow("nested more than 16 deep");
    expect(describeEffects("a b;".repeat(SHELL_LIMITS.length / 4))).toEqual([]);
    expect(() => describeEffects("a".repeat(SHELL_LIMITS.length + 1))).toThrow("longer than 1,000,000");
  });
});

describe("what a git command reaches", () => {
  const project = createProject({
    files: { clean: "", edited: "", staged: "", "src/edited": "", ".gitignore": "ignored\n" },
  });
  beforeAll(() => {
    project.git("checkout", "-qb", "other");
    project.write("clean", "on the other branch");
    project.git("commit", "-qam", "Other");
    project.git("checkout", "-q", "main");
    for (const file of ["edited", "staged", "src/edited", "new", "src/new", "ignored"]) project.write(file, "work");
    project.git("add", "staged");
  });
  afterAll(project.remove);

  const TRACKED = "edited src/edited staged";
  it.each([
    ["commit -m x", "staged"],
    ["commit -am x", TRACKED],
    ["commit -m -a edited", "edited"],
    ["commit -i edited", "edited staged"],
    ["commit --amend --only", ""],
    ["commit -a --dry-run", ""],
    ["add -A", "edited new src/edited src/new"],
    ["add -u", "edited src/edited"],
    ["add src", "src/edited src/new"],
    ["stash", TRACKED],
    ["stash -u", "edited new src/edited src/new staged"],
    ["stash push -m x src", "src/edited"],
    ["stash save some words", TRACKED],
    ["stash pop", ""],
    ["checkout .", "edited src/edited"],
    ["checkout -- edited clean", "edited"],
    ["checkout HEAD -- staged", "staged"],
    ["checkout other clean", "clean"],
    ["checkout other", ""],
    ["checkout -f -", TRACKED],
    ["checkout -f remote-branch", TRACKED],
    ["checkout -f", TRACKED],
    ["checkout -b new", ""],
    ["switch other", ""],
    ["switch --discard-changes other", TRACKED],
    ["switch -c new", ""],
    ["restore *edited", "edited src/edited"],
    ["restore \0", ""],
    ["restore --staged .", ""],
    ["restore -SW .", TRACKED],
    ["restore --source=other clean", "clean"],
    ["reset --hard", TRACKED],
    ["reset --soft HEAD", ""],
    ["clean -fd", "new src/new"],
    ["clean -fdx", "new src/new"],
    ["clean -fX", ""],
    ["clean -nd", ""],
    ["rm -r src", "src/edited"],
    ["pull --rebase --autostash", TRACKED],
    ["pull", ""],
    ["merge --abort", "staged"],
    ["rebase --abort", TRACKED],
  ])("git %j: %s", async (command, expected) => {
    const reached = await gitReach(project.root, command.split(" "));
    expect([...new Set(reached)].sort().join(" ")).toBe(expected);
  });

  it("starts paths at the folder that it runs in, and finds nothing outside a repository", async () => {
    const folder = join(project.root, "src");
    expect(await gitReach(folder, ["clean", "-f"])).toEqual(["src/new"]);
    expect(await gitReach(folder, ["restore", "."])).toEqual(["src/edited"]);
    for (const place of [project.home, join(project.root, "missing"), join(project.root, "clean")]) {
      expect(await gitReach(place, ["stash"])).toEqual([]);
    }
  });
});
