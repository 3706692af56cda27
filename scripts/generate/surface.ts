// What users' programs can rely on, one fact to a line. The record only grows, so a test notices what is taken away.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import type { Command } from "commander";
import * as z from "zod";
import { createProgram } from "../../cli/program.ts";
import { TOOLS } from "../../lib/mcp/tools/index.ts";
import manifest from "../../package.json" with { type: "json" };
import { ALL_OPERATIONS, PLAIN_ROUTES } from "../../schema/operations.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;

const RECORD = new URL("../../test/schema/surface.txt", import.meta.url);

const jsonSchemaOf = (schema: z.ZodType, io: "input" | "output"): JsonSchema =>
  z.toJSONSchema(schema, { io, unrepresentable: "any" });

function inputFacts(subject: string, input: z.ZodType): string[] {
  const { properties = {}, required = [] } = jsonSchemaOf(input, "input");
  return Object.entries(properties as Record<string, JsonSchema>).flatMap(([field, { enum: choices = [] }]) => [
    `${subject} takes ${field}`,
    ...(required.includes(field) ? [] : [`${subject} works without ${field}`]),
    ...choices.map((choice) => `${subject} takes ${field}=${choice}`),
  ]);
}

/** A named record's fields stand under its name, once. */
function outputFacts(subject: string, output: z.ZodType): string[] {
  const { properties, $defs = {} } = jsonSchemaOf(z.object({ root: output }), "output");
  const factsOf = (owner: string, { $ref, items, anyOf = [], properties = {} }: JsonSchema): string[] => [
    ...[...($ref?.split("/").slice(-1) ?? []), ...Object.keys(properties)].map((name) => `${owner} gives ${name}`),
    ...[items ?? [], anyOf].flat().flatMap((inner) => factsOf(owner, inner as JsonSchema)),
  ];
  const records = Object.entries($defs).flatMap(([name, record]) => factsOf(`record ${name}`, record as JsonSchema));
  return [...factsOf(subject, properties?.root as JsonSchema), ...records];
}

const commandFacts = (command: Command, subject: string): string[] => [
  subject,
  ...command.options.flatMap(({ short, long }) => [short, long].flatMap((flag) => (flag ? `${subject} ${flag}` : []))),
  ...command.commands.flatMap((each) => commandFacts(each, `${subject} ${each.name()}`)),
];

async function exportFacts([path, target]: [string, unknown]): Promise<string[]> {
  const subject = `export signalbox${path.slice(1)}`;
  const built = (target as { default?: string }).default;
  if (!built) return [subject];
  const source = new URL(built.replace("./dist", "../..").replace(/js$/, "ts"), import.meta.url);
  return Object.entries<{ prototype?: object }>(await import(source.href)).flatMap(([name, value]) => {
    const members = Object.getOwnPropertyNames(value?.prototype ?? {}).filter((member) => member !== "constructor");
    return [`${subject} ${name}`, ...members.map((member) => `${subject} ${name}.${member}`)];
  });
}

export async function currentSurface(): Promise<string[]> {
  return [
    ...(await Promise.all(Object.entries(manifest.exports).map(exportFacts))).flat(),
    ...Object.keys(manifest.bin).map((name) => `command ${name}`),
    ...commandFacts(createProgram(), "command signalbox"),
    ...TOOLS.flatMap(({ name, input }) => inputFacts(`tool ${name}`, input)),
    ...PLAIN_ROUTES.flatMap(({ route, parameters, body }) => [
      `route ${route}`,
      ...[parameters, body].flatMap((input) => (typeof input === "object" ? inputFacts(`route ${route}`, input) : [])),
    ]),
    ...ALL_OPERATIONS.flatMap(([name, { routes, input, output }]) => [
      ...routes.map((route) => `operation ${name} at ${route}`),
      ...inputFacts(`operation ${name}`, input),
      ...outputFacts(`operation ${name}`, output),
    ]),
  ];
}

export const recordedSurface = (): string[] =>
  existsSync(RECORD) ? readFileSync(RECORD, "utf8").trimEnd().split(/\r?\n/) : [];

export async function extendSurface(): Promise<void> {
  const facts = new Set([...recordedSurface(), ...(await currentSurface())]);
  writeFileSync(RECORD, `${[...facts].sort().join("\n")}\n`);
}
