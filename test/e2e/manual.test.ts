// The manual's examples run, its commands exist, and its links lead somewhere.
import { execFile } from "node:child_process";
import { existsSync, globSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { marked } from "marked";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { createProgram } from "../../cli/program.ts";
import { startClosedHub } from "../support/closed-hub.ts";
import { CLI, environment, ROOT, removeFolder, startHub, temporaryFolder } from "../support/hub.ts";

const [hub, closedHub] = await Promise.all([startHub(), startClosedHub()]);
afterAll(() => Promise.all([hub.stop(), closedHub.stop()]));

/** A block that starts with a file's name in a comment is that file, which the page's programs may use. */
const fileNameOf = (block) => /^(?:\/\/|\/\*) ([\w.-]+\.\w+)(?: \*\/)?\n/.exec(block)?.[1];

/** A block that imports nothing goes on from the one before it. */
function programsOf(blocks) {
  const programs = [];
  for (const block of blocks.filter((each) => !fileNameOf(each)))
    programs.push(block.startsWith("import ") ? block : `${programs.pop()}\n${block}`);
  return programs;
}

/** Parsing the reference again for each of its links would block for so long that the hub closes idle connections. */
const parsed = new Map();

function tokensOf(page) {
  if (parsed.has(page)) return parsed.get(page);
  const tokens = [];
  parsed.set(page, tokens);
  marked.walkTokens(marked.lexer(readFileSync(join(ROOT, page), "utf8")), (token) => void tokens.push(token));
  return tokens;
}

/** An empty hub, and a project in which the package is installed and `signalbox` is a command. */
async function newProject(files = []) {
  await fetch(`${hub.url}/api/cleanup/full`, { method: "POST" });
  const cwd = temporaryFolder();
  onTestFinished(() => removeFolder(cwd));
  mkdirSync(join(cwd, "node_modules/.bin"), { recursive: true });
  symlinkSync(ROOT, join(cwd, "node_modules/signalbox"));
  symlinkSync(CLI, join(cwd, "node_modules/.bin/signalbox"));
  for (const peer of ["esbuild", "redux", "zod"])
    symlinkSync(join(ROOT, "node_modules", peer), join(cwd, "node_modules", peer));
  for (const file of files) writeFileSync(join(cwd, fileNameOf(file)), file);
  const env = environment({ ...hub.env, PATH: join(cwd, "node_modules/.bin") + delimiter + process.env.PATH });
  return async (command, file, source, args = []) => {
    writeFileSync(join(cwd, file), source.replace(/http:\/\/(127\.0\.0\.1|localhost):3421/g, hub.url));
    return (await promisify(execFile)(command[0], [...command.slice(1), file, ...args], { cwd, env, timeout: 90_000 }))
      .stdout;
  };
}

/** The words of a `signalbox …` line that are neither a command nor one of its options. */
function unknownIn(line) {
  const words = line
    .replace(/'[^']*'|"[^"]*"/g, "TEXT")
    .split(/ (?:--|#|\||&&?|<|>) /)[0]
    .trim()
    .split(/\s+/)
    .slice(1);
  let command = createProgram();
  const flags = ["--help", "--json", "--version"];
  while (command.commands.length > 0 && /^[a-z]/.test(words[0] ?? "")) {
    const inner = command.commands.find((each) => each.name() === words[0]);
    if (!inner) return [words[0]];
    words.shift();
    command = inner;
    flags.push(...command.options.flatMap(({ short, long }) => [short, long]));
  }
  return words.filter((word) => /^--?[a-z]/.test(word) && !flags.includes(word.split("=")[0]));
}

const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");

describe.each(globSync(["*.md", "docs/**/*.md", "examples/**/README.md"], { cwd: ROOT }))("%s", (page) => {
  const tokens = tokensOf(page);
  const blocks = (...kinds) =>
    tokens.filter(({ type, lang }) => type === "code" && kinds.includes(lang)).map(({ text }) => text);

  it("links only to pages and headings that exist, and names only commands and options that do", () => {
    for (const { href } of tokens.filter(({ href }) => href && !/^\w+:/.test(href))) {
      const [path, anchor] = href.split("#");
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(join(ROOT, target)), href).toBe(true);
      if (anchor)
        expect(tokensOf(target).flatMap(({ type, text }) => (type === "heading" ? anchorOf(text) : []))).toContain(
          anchor,
        );
    }
    const spans = tokens.flatMap(({ type, text }) => (type === "codespan" ? text : []));
    const lines = [...blocks("sh", "sh run").flatMap((block) => block.split("\n")), ...spans];
    expect(lines.filter((line) => line.startsWith("signalbox ") && unknownIn(line).length > 0)).toEqual([]);
  });

  for (const [at, source] of programsOf(blocks("js")).entries()) {
    it(`runs its program ${at + 1}, which prints what its comments say`, async () => {
      const run = await newProject(blocks("js", "css").filter(fileNameOf));
      const args = source.includes("[url, invite]") ? [closedHub.url, await closedHub.firstInvite("manual")] : [];
      const output = await run([process.execPath], "example.mjs", source, args);
      const squeezed = (text) => text.replace(/\s|["']/g, "");
      const promised = [...source.matchAll(/^\s*console\.log\(.*\); \/\/ (.*)$/gm)].map(([, text]) => text);
      expect(
        promised.filter((text) => !squeezed(output).includes(squeezed(text.replace(/….*/, "")))),
        output,
      ).toEqual([]);
    });
  }

  if (blocks("sh run").length > 0) {
    it("runs its shell examples, in order", async () => {
      const run = await newProject();
      await expect(run(["bash", "-e"], "example.sh", blocks("sh run").join("\n"))).resolves.not.toBe("");
    });
  }
});
