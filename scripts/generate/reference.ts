import { writeFileSync } from "node:fs";
import type { Command } from "commander";
import * as z from "zod";
import { createProgram } from "../../cli/program.ts";
import { TOOLS } from "../../lib/mcp/tools/index.ts";
import { type Described, EVENTS, NOTICES } from "../../schema/event-table.ts";
import type { Operation, PlainRoute } from "../../schema/operation.ts";
import { ALL_OPERATIONS, PLAIN_ROUTES } from "../../schema/operations.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;

export const REFERENCE_PATH = "docs/reference.md";

const cell = (text: string): string => text.replaceAll("|", "\\|");
const row = (cells: string[]): string => `| ${cells.map(cell).join(" | ")} |`;
const table = (heading: string[], rows: string[][]): string =>
  [heading, heading.map(() => "---"), ...rows].map(row).join("\n");

/** The records that have a name, met while types are worded. */
type Records = Map<string, JsonSchema>;

function typeOf(schema: JsonSchema | boolean | undefined, depth: number): string {
  if (typeof schema !== "object") return "any";
  if (schema.$ref) return schema.$ref.split("/").at(-1) as string;
  if ("const" in schema) return JSON.stringify(schema.const);
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return [...new Set(choices.map((choice) => typeOf(choice, depth)))].join(" | ");
  if (schema.type === "array")
    return typeOf(schema.items as JsonSchema, depth)
      .replace(/^[^{]* \| .*$/, "($&)")
      .concat("[]");
  const fields = Object.entries(schema.properties ?? {});
  if (fields.length === 0 || depth === 0) return [schema.type ?? "any"].flat().join(" | ");
  const worded = fields.map(
    ([name, field]) => `${name}${schema.required?.includes(name) ? "" : "?"}: ${typeOf(field, depth - 1)}`,
  );
  return `{${worded.join(", ")}}`;
}

function jsonSchemaOf(schema: z.ZodType, io: "input" | "output", records: Records): JsonSchema {
  const { properties, $defs = {} } = z.toJSONSchema(z.object({ root: schema }), { io, unrepresentable: "any" });
  for (const [name, record] of Object.entries($defs)) records.set(name, record as JsonSchema);
  return properties?.root as JsonSchema;
}

function fieldTable({ properties = {}, required = [] }: JsonSchema): string {
  const rows = Object.entries(properties as Record<string, JsonSchema>).map(([name, field]) => [
    `\`${name}${required.includes(name) ? "" : "?"}\``,
    `\`${typeOf(field, 2)}\``,
    [field.description, "default" in field && `Default \`${JSON.stringify(field.default)}\``]
      .filter(Boolean)
      .join(". "),
  ]);
  return rows.length > 0 ? table(["Field", "Type", "Meaning"], rows) : "";
}

function describeOperation(name: string, operation: Operation, records: Records): string[] {
  const routes = operation.routes.map((route) => `\`${route}\``).join(" or ");
  const answer = typeOf(jsonSchemaOf(operation.output, "output", records), 3);
  return [
    `### ${name}`,
    operation.summary,
    `${routes} · ${operation.access} · answers ${operation.status ?? 200} \`${answer}\``,
    fieldTable(jsonSchemaOf(operation.input, "input", records)),
  ];
}

function describeRoute({ route, summary, access, parameters, body, output }: PlainRoute, records: Records): string[] {
  const worded = (schema: z.ZodType | string | undefined, io: "input" | "output"): string =>
    schema === undefined
      ? ""
      : `\`${typeof schema === "string" ? schema : typeOf(jsonSchemaOf(schema, io, records), 3)}\``;
  const input = [worded(parameters, "input"), worded(body, "input")].filter(Boolean).join(", body ");
  return [`\`${route}\``, summary, access, input, worded(output, "output")];
}

/** A record with more fields is worded as the record and those. */
function describeData(data: z.ZodType, records: Records): string {
  const schema = jsonSchemaOf(data, "output", records);
  const fields = Object.entries(schema.properties ?? {});
  for (const [name, record] of records) {
    const own = Object.keys(record.properties ?? {});
    const more = fields.filter(([field]) => !own.includes(field));
    const extendsIt = own.length > 3 && fields.length - more.length === own.length;
    if (extendsIt) return `${name} & ${typeOf({ ...schema, properties: Object.fromEntries(more) }, 2)}`;
  }
  return typeOf(schema, 2);
}

const describePushes = (pushes: Record<string, Described>, records: Records): string[][] =>
  Object.entries(pushes).map(([name, [meaning, data]]) => [
    `\`${name}\``,
    meaning,
    `\`${describeData(data, records)}\``,
  ]);

function describeCommands(command: Command, path: string): string[][] {
  const visible = command.createHelp().visibleCommands(command);
  return command.commands
    .filter((each) => visible.includes(each))
    .flatMap((each) => {
      const name = `${path} ${each.name()}`;
      if (each.commands.length > 0) return describeCommands(each, name);
      const usage = each.registeredArguments.map((argument) =>
        argument.required ? `<${argument.name()}>` : `[${argument.name()}]`,
      );
      const options = each.options.filter(({ hidden }) => !hidden).map(({ flags }) => `\`${flags}\``);
      return [[`\`${[name, ...usage].join(" ")}\``, each.description(), options.join(" ")]];
    });
}

const SECTIONS = ["Operations", "Other routes", "Events", "Records", "MCP tools", "Commands"];

function describeIndex(): string[] {
  const link = (text: string, heading: string): string =>
    `[${text}](#${heading.toLowerCase().replaceAll(".", "").replaceAll(" ", "-")})`;
  const subjects = new Map<string, string[]>();
  for (const [name] of ALL_OPERATIONS) {
    const [subject = "", verb = ""] = name.split(".");
    subjects.set(subject, [...(subjects.get(subject) ?? []), link(verb, name)]);
  }
  const rows = [...subjects].map(([subject, links]) => [`\`${subject}\``, links.join(", ")]);
  return [SECTIONS.map((name) => link(name, name)).join(" · "), table(["Subject", "Operations"], rows)];
}

export function renderReference(): string {
  const records: Records = new Map();
  const operations = ALL_OPERATIONS.flatMap(([name, operation]) => describeOperation(name, operation, records));
  const routes = PLAIN_ROUTES.map((route) => describeRoute(route, records));
  const tools = TOOLS.map(({ name, description, input }) => [
    `\`${name}\``,
    description,
    Object.keys(input.shape)
      .map((field) => `\`${field}\``)
      .join(" "),
  ]);
  const blocks = [
    "# Reference",
    "Written by `npm run generate` from the table of operations. A running hub has the same as OpenAPI 3.1 at " +
      "`/openapi.json`. [Protocols](protocols.md) says how to make a call over each protocol.",
    ...describeIndex(),
    "## Operations",
    "Each entry gives the REST route, the least role that may call it, and the answer. `?` marks an optional field. " +
      "Every operation also takes `as` and `idempotency_key`.",
    ...operations,
    "## Other routes",
    table(["Route", "Does", "Who", "Input", "Answer"], routes),
    "## Events",
    "A socket gets each as the notification `event`, with the params `{seq, type, data}`. " +
      "[Protocols](protocols.md#websocket) says which events it gets, and how it resumes.",
    table(["Type", "When", "Data"], describePushes(EVENTS, records)),
    "These other notifications go to one socket. They are not logged, and not replayed.",
    table(["Method", "Meaning", "Params"], describePushes(NOTICES, records)),
    "## Records",
    ...[...records].flatMap(([name, record]) => [`### ${name}`, fieldTable(record) || `\`${typeOf(record, 2)}\``]),
    "## MCP tools",
    table(["Tool", "Does", "Arguments"], tools),
    "## Commands",
    "Each takes `--help` and `--json`.",
    table(["Command", "Does", "Options"], describeCommands(createProgram(), "signalbox")),
  ];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}

export function writeReference(): void {
  writeFileSync(REFERENCE_PATH, renderReference());
}
