import * as fc from "fast-check";
import { parse as parseJson } from "jsonc-parser";
import { parse as parseToml } from "smol-toml";
import { describe, expect, it } from "vitest";
import { editScript } from "../../../cli/setup/git-hooks.ts";
import { editJson } from "../../../cli/setup/json-settings.ts";
import { editToml } from "../../../cli/setup/toml-settings.ts";

const SERVER = { command: "signalbox", args: ["mcp"] };
const OURS = { command: "signalbox-hook claude" };
const server = { key: "mcpServers", entry: SERVER };
const [add, remove] = [true, false].map((isWanted) =>
  editJson({ server, hooks: { Stop: { hooks: [OURS] } } }, isWanted),
);
const editPreCommit = (line) => editScript({ name: "pre-commit", title: "the guard", line });

/** Spells a value with comments, odd spacing and trailing commas wherever `choose` puts them. */
function spell(value, choose) {
  if (typeof value !== "object") return JSON.stringify(value);
  const gap = () => choose(["", " ", "\n", "\n\t", " /* c, */ ", " // c }\n", "\n\n  // c\n  "]);
  const isList = Array.isArray(value);
  const items = Object.entries(value).map(
    ([key, each]) => `${gap()}${isList ? "" : `"${key}":${gap()}`}${spell(each, choose)}${gap()}`,
  );
  return `${isList ? "[" : "{"}${items.join(",")}${choose(["", "", `,${gap()}`])}${isList ? "]" : "}"}`;
}

describe("editing JSON", () => {
  const theirs = { hooks: [{ command: "lint" }] };
  const settings = fc.record(
    {
      hooks: fc.constantFrom({ Stop: [theirs] }, { Other: [theirs] }, { Stop: [theirs, theirs], Other: [theirs] }),
      model: fc.constant("a // b"),
      mcpServers: fc.constant({ other: { command: "x" } }),
    },
    { requiredKeys: ["model"], noNullPrototype: true },
  );

  it("adds to any layout, is safe to repeat, and is undone to the byte", async () => {
    await fc.assert(
      fc.property(settings, fc.gen(), fc.constantFrom("\n", "\r\n"), (value, generate, lineEnd) => {
        const text = `${spell(value, (options) => generate(fc.constantFrom, ...options))}\n`.replaceAll("\n", lineEnd);
        const added = add(text).text;
        expect(parseJson(added)).toEqual({
          ...value,
          mcpServers: { ...value.mcpServers, signalbox: SERVER },
          hooks: { ...value.hooks, Stop: [...(value.hooks?.Stop ?? []), { hooks: [OURS] }] },
        });
        expect(new Set(added.match(/\r?\n/g))).toEqual(new Set([lineEnd]));
        expect(add(added)).toEqual({ text: added, changes: [] });
        expect(remove(added).text).toBe(text);
      }),
      { numRuns: 500 },
    );
  });

  it("follows the file's indentation", () => {
    const expected = `${JSON.stringify({ a: 1, mcpServers: { signalbox: SERVER } }, null, "\t")}\n`;
    expect(editJson({ server }, true)('{\n\t"a": 1\n}\n').text).toBe(expected);
  });

  it("updates its own entries, and keeps what the user has added to them", () => {
    const old = { command: "'/old place/signalbox-hook.cjs' claude" };
    const text = JSON.stringify({
      mcpServers: { signalbox: { command: "node", args: ["/old/main.js", "mcp"], env: { A: "1" } } },
      hooks: { Stop: [{ hooks: [old, { command: "lint" }] }], Gone: [old] },
    });
    expect(JSON.parse(add(text).text)).toEqual({
      mcpServers: { signalbox: { ...SERVER, env: { A: "1" } } },
      hooks: { Stop: [theirs, { hooks: [OURS] }] },
    });
  });

  it("adds to the user's lists, and takes only its own items out again", () => {
    const text = '{ "permissions": { "allow": ["Bash"] } }';
    const settings = { lists: { "permissions.allow": ["a", "b"], servers: ["signalbox"] } };
    const added = editJson(settings, true)(text).text;
    expect(JSON.parse(added)).toEqual({ permissions: { allow: ["Bash", "a", "b"] }, servers: ["signalbox"] });
    expect(editJson(settings, false)(added).text).toBe(text);
  });

  it("leaves a server of the same name that the user has pointed at a URL", () => {
    const text = '{"mcpServers":{"signalbox":{"url":"https://hub.example/mcp"}}}';
    for (const isWanted of [true, false]) expect(editJson({ server }, isWanted)(text)).toEqual({ text, changes: [] });
  });

  it.each([
    ['{\n"a": 1\n"b": 2}', "not valid JSON (CommaExpected on line 3)"],
    ["[]", "does not hold a JSON object"],
    ['{"hooks": []}', '"hooks" in it is not an object'],
    ['{"hooks": {"Stop": "x"}}', '"hooks.Stop" in it is not a list'],
  ])("refuses %j", (text, reason) => {
    expect(() => add(text)).toThrow(reason);
  });
});

describe("editing TOML", () => {
  it.each([
    '# Mine\nmodel = "x"\n',
    'model = "x"',
    "big = 9007199254740993\r\n\r\n[mcp_servers.other] # kept\r\ncommand = 'x'\r\n\r\n",
    'note = """\n[other]\n"""\n# last\n',
  ])("adds to %j, is safe to repeat, and is undone to the byte", (text) => {
    const added = editToml(SERVER)(text).text;
    expect(added.startsWith(text)).toBe(true);
    expect(parseToml(added, { integersAsBigInt: true }).mcp_servers.signalbox).toMatchObject(SERVER);
    expect(editToml(SERVER)(added).changes).toEqual([]);
    expect(editToml(undefined)(added).text).toBe(text);
  });

  it("updates a table in its place with its comments, and keeps what follows when it goes", () => {
    const table = (command) =>
      `[mcp_servers."signalbox"]\n# why\ncommand = ${command}\n\n[mcp_servers.signalbox.env]\nA = "1"\n`;
    const rest = "\n# About tui\n[tui]\nb = 2\n";
    const text = table('"old" # mine\nargs = [\n  "x",\n  "mcp",\n]') + rest;
    expect(editToml(SERVER)(text).text).toBe(table('"signalbox" # mine\nargs = ["mcp"]') + rest);
    expect(editToml(undefined)(text).text).toBe(rest);
  });

  it("approves tools in a table that is there, unless the user has decided about them", () => {
    const text = `${editToml(SERVER)("").text}\n[mcp_servers.signalbox.tools.a]\napproval_mode = "prompt"\n\n[tui]\nb = 2\n`;
    const edited = editToml(SERVER, ["a", "b"])(text).text;
    expect(parseToml(edited).mcp_servers.signalbox.tools).toEqual({
      a: { approval_mode: "prompt" },
      b: { approval_mode: "approve" },
    });
    expect(editToml(undefined)(edited).text.trim()).toBe("[tui]\nb = 2");
  });

  it.each([
    ["a = \nb = 1", "not valid TOML (line 1)"],
    ['mcp_servers = { other = { command = "x" } }', "by hand"],
  ])("refuses %j", (text, reason) => {
    expect(() => editToml(SERVER)(text)).toThrow(reason);
  });
});

describe("editing git's hook", () => {
  it.each(["#!/usr/bin/env bash\r\nexec lint\r\n", "npm test\n", "#!/bin/sh -e\nexit 0"])(
    "runs first in %j, and is undone to the byte",
    (text) => {
      const added = editPreCommit("guard")(text).text;
      expect(added.split("\n").find((line) => !line.startsWith("#!"))).toMatch(/^guard /);
      expect(editPreCommit("guard")(added).changes).toEqual([]);
      expect(editPreCommit(undefined)(editPreCommit("newer")(added).text).text).toBe(text);
    },
  );

  it("refuses a script in another language, and says what to do", () => {
    expect(() => editPreCommit("guard")("#!/usr/bin/env python3\n")).toThrow('run "signalbox pre-commit"');
  });
});
