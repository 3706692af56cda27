import { describe, expect, it } from "vitest";
import { readPlan } from "../../cli/backlog/plan.ts";

const CHECKLIST = `# Checkout

- [x] Choose a provider (id: provider)
- [ ] Design the schema (v2) (id: db; paths: db/**, app/(shop)/*.{ts,tsx})
* [ ] Write the API
  Keep the old routes.
  - after: db, provider
  - priority: High; to: @ada
1. [ ] Release
\t- [ ] Write the notes

\`\`\`
- [ ] An example, and no task
\`\`\`
<!--
- [ ] Put off
-->
`;

describe("a plan", () => {
  it("is read from a Markdown checklist", () => {
    const tasks = readPlan(CHECKLIST);
    expect(tasks).toMatchObject([
      { id: "provider", text: "Choose a provider", done: true, line: 3 },
      { id: "db", text: "Design the schema (v2)", paths: ["db/**", "app/(shop)/*.{ts,tsx}"] },
      { text: "Write the API\nKeep the old routes.", after: ["db", "provider"], priority: "high", to: "ada" },
      { text: "Release", after: [tasks[4].id] },
      { text: "Write the notes", line: 10 },
    ]);
  });

  it("is the same with no-break spaces, and with fields in the middle of a line", () => {
    expect(readPlan(CHECKLIST.replaceAll(" ", "\u00a0"))).toEqual(readPlan(CHECKLIST));
    expect(readPlan("- [ ]API (after: db), tested")).toMatchObject([{ text: "API, tested", after: ["db"] }]);
  });

  it("is read from JSON, with each task's line", () => {
    const text =
      '{"tasks": [\n  {"id": 1, "title": "Schema"},\n  // Later.\n  {"text": "API", "dependsOn": [1], "paths": "a/**, b"},\n  "Docs",\n]}';
    expect(readPlan(text)).toMatchObject([
      { id: "1", text: "Schema", line: 2 },
      { after: ["1"], paths: ["a/**", "b"], line: 4 },
      { text: "Docs", line: 5 },
    ]);
  });

  it.each([
    ["Just words", "It has no tasks"],
    ["\n- [ ] A (priority: urgent)", /Line 2: .*priority/],
    ["- [ ] A\n[ ] B", "Line 2: this looks like a task"],
    ["- [ ] A (after: b", "Line 1: the parenthesis"],
    ["- [ ]", /Line 1: .*blank/],
    ['[\n{"text": "A", "aftr": []}]', 'Line 2: a task has no field "aftr"'],
    ['[\n{"text": "A"\n{"text": "B"}]', "Line 3: this is not valid JSON"],
  ])("%j is refused", (text, message) => {
    expect(() => readPlan(text)).toThrow(message);
  });
});
