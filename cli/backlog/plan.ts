// Reads a plan of tasks: a Markdown checklist, or JSON.
import { stripVTControlCharacters } from "node:util";
import {
  findNodeAtLocation,
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "jsonc-parser";
import { ImportedTask } from "../../schema/backlog.ts";
import { type Fields, isFields, parseInput } from "../../schema/input.ts";

/** The names that people give to each field. */
const FIELDS: Record<string, string> = {
  ...{
    id: "id",
    text: "text",
    title: "text",
    task: "text",
    to: "to",
    assignee: "to",
    priority: "priority",
    done: "done",
  },
  ...{ after: "after", needs: "after", depends: "after", depends_on: "after", dependencies: "after", deps: "after" },
  ...{ paths: "paths", path: "paths", files: "paths" },
};
const FIELD = "(id|after|needs|depends(?:[ _]on)?|paths?|files|to|assignee|priority)\\s*[:=]\\s*";
const STARTS_WITH_FIELD = new RegExp(`^${FIELD}`, "i");
const NEXT_FIELD = new RegExp(`(?:^|[;,\\s]+)${FIELD}`, "i");

const ITEM = /^(\s*)(?:[-*+]|\d+[.)])\s+\[([ xX]?)\](?!\()\s*(.*)$/;
const FENCE = /^\s*(`{3,}|~{3,})/;

const fieldOf = (name: string): string | undefined => {
  const key = name
    .trim()
    .replace(/([a-z])([A-Z])/g, "$1_$2")
    .toLowerCase()
    .replace(/[ -]/g, "_");
  return Object.hasOwn(FIELDS, key) ? FIELDS[key] : undefined;
};

/** Commas part the items, except within a glob's braces. */
const listOf = (text: string): string[] =>
  text
    .split(/,(?![^{]*\})/)
    .map((item) => item.trim().replace(/^([`"'])(.*)\1$/, "$2"))
    .filter(Boolean);

/** Reads `id: api; after: schema, db` into `task`. */
function readFields(text: string, task: Fields): void {
  const [, ...parts] = text.split(NEXT_FIELD);
  for (let at = 0; at < parts.length; at += 2) {
    const [field, values] = [fieldOf(parts[at] ?? "") as string, listOf((parts[at + 1] ?? "").replace(/;\s*$/, ""))];
    if (field === "after" || field === "paths") task[field] = [...((task[field] as string[]) ?? []), ...values];
    else task[field] = field === "priority" ? values.join().toLowerCase() : values.join().replace(/^@/, "");
  }
}

/** The text without the fields that it has in parentheses. A path there may have parentheses of its own. */
function takeFields(text: string, task: Fields): string {
  const start = text.search(new RegExp(`\\(\\s*${FIELD}`, "i"));
  for (let [at, depth] = [start, 0]; start >= 0 && at < text.length; at++) {
    depth += text[at] === "(" ? 1 : text[at] === ")" ? -1 : 0;
    if (depth > 0) continue;
    readFields(text.slice(start + 1, at).trim(), task);
    return (text.slice(0, start).trimEnd() + text.slice(at + 1)).trim();
  }
  if (start >= 0) throw new Error(`Line ${task.line}: the parenthesis around its fields is not closed.`);
  return text;
}

function readChecklist(text: string): Fields[] {
  const tasks: Fields[] = [];
  /** The items that the present line lies within, outermost first. */
  let open: { indent: number; task: Fields }[] = [];
  const children = new Map<Fields, Fields[]>();
  let closer: string | undefined;
  for (const [index, raw] of text.split("\n").entries()) {
    // Text that was copied from a web page has no-break spaces.
    const line = raw
      .replace(/\p{Zs}/gu, " ")
      .replace(/^\s+/, (space) => space.replaceAll("\t", "    "))
      .trimEnd();
    const indent = line.length - line.trimStart().length;
    const fence = FENCE.exec(line)?.[1];
    const isQuoted = closer !== undefined || fence !== undefined || /^\s*<!--/.test(line);
    if (closer === undefined) closer = fence ?? (/^\s*<!--(?!.*-->)/.test(line) ? "-->" : undefined);
    else if (closer === "-->" ? line.includes(closer) : fence?.startsWith(closer)) closer = undefined;
    if (line === "") continue;
    open = open.filter((item) => item.indent < indent);
    const parent = open.at(-1)?.task;
    const [isItem, , mark, words = ""] = (isQuoted ? undefined : ITEM.exec(line)) ?? [];
    if (!isItem && !isQuoted && /^\W*\[ \]/.test(stripVTControlCharacters(line))) {
      throw new Error(`Line ${index + 1}: this looks like a task, and is not written as "- [ ] TEXT".`);
    }
    if (isItem) {
      const task: Fields = { line: index + 1, done: mark?.toLowerCase() === "x" };
      task.text = takeFields(words.trim(), task);
      if (parent) children.set(parent, [...(children.get(parent) ?? []), task]);
      open.push({ indent, task });
      tasks.push(task);
    } else if (parent) {
      const bare = line.trim().replace(/^[-*+]\s+/, "");
      if (!isQuoted && STARTS_WITH_FIELD.test(bare)) readFields(bare, parent);
      else parent.text += `\n${line.trim()}`;
    }
  }
  // An item waits for those nested in it. They are named after their words, so that moving lines changes nothing.
  const names = new Map<string, number>();
  for (const [parent, inner] of children) {
    for (const task of inner.filter(({ id }) => id === undefined)) {
      const name = `· ${String(task.text).replace(/\s+/g, " ").slice(0, 100).toWellFormed()}`;
      names.set(name, (names.get(name) ?? 0) + 1);
      task.id = `${name} ${names.get(name)}`;
    }
    parent.after = [...((parent.after as string[]) ?? []), ...inner.map(({ id }) => id)];
  }
  if (tasks.length === 0) throw new Error('It has no tasks. Write each as "- [ ] TEXT", or give JSON.');
  return tasks;
}

function readJson(text: string): Fields[] {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  let [offset, line] = [0, 1];
  /** Offsets are asked for in order. */
  const lineAt = (end: number): number => {
    for (; offset < end; offset++) if (text[offset] === "\n") line++;
    return line;
  };
  const [error] = errors;
  if (error)
    throw new Error(`Line ${lineAt(error.offset)}: this is not valid JSON (${printParseErrorCode(error.error)}).`);
  const list = root?.type === "array" ? root : root && findNodeAtLocation(root, ["tasks"]);
  if (list?.type !== "array") throw new Error('It must be a list of tasks, or an object with one as "tasks".');
  return (list.children ?? []).map((node: Node) => {
    const value = getNodeValue(node);
    const task: Fields = { line: lineAt(node.offset) };
    if (!isFields(value)) return { ...task, text: value };
    for (const [name, given] of Object.entries(value).filter(([, each]) => each !== null)) {
      const field = name === "description" ? "text" : fieldOf(name);
      // A mistyped field would silently drop a dependency.
      if (!field)
        throw new Error(
          `Line ${task.line}: a task has no field ${JSON.stringify(name)}. There are id, text, after, paths, to, priority and done.`,
        );
      if (field === "after" || field === "paths")
        task[field] = typeof given === "string" ? listOf(given) : [given].flat();
      else if (field === "text" && task.text !== undefined) task.text += `\n${given}`;
      else task[field] = field === "id" && typeof given === "number" ? String(given) : given;
    }
    return task;
  });
}

export function readPlan(given: string): ImportedTask[] {
  // Some editors save accents apart from their letters, and old ones end a file with Ctrl-Z.
  const text = given
    .normalize("NFC")
    .replaceAll("\ufeff", "")
    .replace(/\cZ\s*$/, "");
  const isJson = /^\s*(?:\/[/*]|\{|\[\s*(?:[{"\]/]|$))/.test(text);
  return (isJson ? readJson(text) : readChecklist(text)).map((task) => {
    try {
      const read = parseInput(ImportedTask, task);
      return { ...read, text: read.text.trim() };
    } catch (error) {
      throw new Error(`Line ${task.line}: ${(error as Error).message}`);
    }
  });
}
