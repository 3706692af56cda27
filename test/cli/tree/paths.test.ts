import { execFileSync } from "node:child_process";
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { fileResource, findRepository, toResource } from "../../../cli/tree/paths.ts";
import { parseResource } from "../../../lib/resources/index.ts";
import { removeFolder, temporaryFolder } from "../../support/hub.ts";

const top = realpathSync(temporaryFolder());
// Braces on the way to the repository must not be read as a glob.
const main = join(top, "{a,b}", "main");
const beside = join(top, "beside");
const nested = join(main, ".worktrees", "nested");
const other = join(top, "other");

function git(cwd, ...args) {
  const settings = [
    "user.name=Test",
    "user.email=test@example.com",
    "protocol.file.allow=always",
    "commit.gpgsign=false",
  ];
  execFileSync("git", [...settings.flatMap((setting) => ["-c", setting]), ...args], { cwd, stdio: "pipe" });
}

beforeAll(() => {
  for (const root of [main, other]) {
    mkdirSync(join(root, "src"), { recursive: true });
    for (const name of ["a.ts", "Makefile"]) writeFileSync(join(root, "src", name), "");
    git(root, "init");
    git(root, "add", ".");
    git(root, "commit", "-m", "First");
  }
  git(main, "worktree", "add", beside);
  git(main, "worktree", "add", nested);
  git(main, "submodule", "add", other, "vendor/other");
  symlinkSync(main, join(top, "link"), "junction");
  symlinkSync(join(main, "src"), join(main, "source"), "junction");
});
afterAll(() => removeFolder(top));

describe("a file's resource", () => {
  it.each([
    ["./src//a.ts", main],
    ["src\\a.ts", main],
    ["a.ts", join(main, "src")],
    ["../src/./a.ts", join(main, "src")],
    ["source/a.ts", main],
    [join(main, "src/a.ts"), main],
    [join(top, "link/src/a.ts"), main],
    ["src/a.ts", join(top, "link")],
    ["src/a.ts", beside],
    [join(beside, "src/a.ts"), main],
    [join(main, "src/a.ts"), beside],
    [join(nested, "src/a.ts"), main],
    [join(main, "src/a.ts"), nested],
  ])("is the same however it is reached (%#)", (path, cwd) => {
    expect(fileResource(path, cwd)).toBe("src/a.ts");
    expect(toResource(`${path}#L3-9`, cwd)).toBe("src/a.ts#L3-9");
  });

  it("does not need the file to exist", () => {
    expect(fileResource(join(top, "link/new/folder/b.ts"), beside)).toBe("new/folder/b.ts");
  });

  it("in a submodule starts at the repository that has it", () => {
    expect(fileResource("vendor/other/src/a.ts", main)).toBe("vendor/other/src/a.ts");
    expect(fileResource("a.ts", join(main, "vendor/other/src"))).toBe("vendor/other/src/a.ts");
  });

  it("is none for a file of another repository, or of none", () => {
    for (const path of [join(other, "src/a.ts"), join(top, "notes.md"), "../main-2/a.ts"]) {
      expect(fileResource(path, main)).toBeUndefined();
      expect(() => toResource(path, main)).toThrow("outside the repository");
    }
  });

  it("starts at the working folder where there is no git", () => {
    expect(fileResource(join(top, "notes/a.md"), top)).toBe("notes/a.md");
  });

  it("is one pattern that matches the file, whatever signs its name holds", async () => {
    const name = fc.array(fc.constantFrom("a", "*", "?", "{", "}", ",", "#L1", "[", "\n", ":", "é", "..x"), {
      minLength: 1,
    });
    await fc.assert(
      fc.property(fc.array(name, { minLength: 1, maxLength: 3 }), (names) => {
        const path = names.map((letters) => letters.join("")).join("/");
        const { patterns, lines } = parseResource(fileResource(path, main));
        expect([patterns.length, lines]).toEqual([1, undefined]);
        expect(
          [...patterns[0].segments.join("/")].map((letter, at) => (letter === "?" ? path[at] : letter)).join(""),
        ).toBe(path);
      }),
    );
  });
});

describe("a resource as it is typed", () => {
  it.each([
    ["deploy", "deploy"],
    ["release-1.2", "release-1.2"],
    ["Makefile", "src/Makefile"],
    ["new.ts", "src/new.ts"],
    ["**/*.{ts,js}", "src/**/*.{ts,js}"],
    ["auth/", "src/auth/"],
    [".", "./src"],
    ["src/new.ts", "src/new.ts"],
    ["..", "."],
    ["../*.md", "*.md"],
    [join(main, "docs/**"), "docs/**"],
  ])("in src is a name, or starts there (%#)", (text, resource) => {
    expect(toResource(text, join(main, "src"))).toBe(resource);
  });
});

it("all worktrees of a repository share its git folder", () => {
  expect(findRepository(join(beside, "src"))).toEqual({
    root: beside,
    gitDir: join(main, ".git/worktrees/beside"),
    commonDir: join(main, ".git"),
  });
});
