// The OpenAPI 3.1 document, from the table of operations. That version uses JSON Schema, which zod writes by itself.
import { writeFileSync } from "node:fs";
import * as z from "zod";
import { ERROR_STATUS } from "../../schema/errors.ts";
import { EVENTS } from "../../schema/event-table.ts";
import type { Fields } from "../../schema/input.ts";
import { type Operation, type PlainRoute, type Route, splitRoute } from "../../schema/operation.ts";
import { ALL_OPERATIONS, PLAIN_ROUTES } from "../../schema/operations.ts";
import { VERSION } from "../../schema/version.ts";
import { exampleOf } from "./examples.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;
type Side = "input" | "output";

const ErrorBody = z
  .looseObject({
    error: z.string().describe("What was wrong, and what to do"),
    code: z.enum(Object.keys(ERROR_STATUS)),
  })
  .meta({ id: "Error" });

const REFUSAL = { error: "Agent not found: adda. Did you mean ada?", code: "NOT_FOUND" };

const AS = { name: "as", in: "query", description: "Call as this agent", schema: { type: "string" } };
const IDEMPOTENCY_KEY = {
  name: "Idempotency-Key",
  in: "header",
  description: "A repeat returns the first answer, and does nothing again",
  schema: { type: "string" },
};

const DESCRIPTION = [
  "Every operation here can also be called by its operationId over JSON-RPC on the WebSocket at /ws, whose events are",
  "under x-events, and through MCP at /mcp. An open hub needs no token. A waiting call may answer 200 with an Error,",
  "because its answer starts before the wait ends.",
].join(" ");

/** What a body of each media type holds, where no schema of ours says it. Any other is bytes. */
const MEDIA: Record<string, JsonSchema> = {
  "application/json": { type: "object", additionalProperties: true },
  "application/x-www-form-urlencoded": { type: "object", additionalProperties: { type: "string" } },
  "text/plain": { type: "string" },
  "text/javascript": { type: "string" },
};

const BYTES = { type: "string", format: "binary" };

const pathParameters = (route: Route): string[] => [...route.matchAll(/:(\w+)/g)].map((match) => match[1] as string);

const pick = <Value>(fields: Record<string, Value>, isWanted: (key: string) => boolean): Record<string, Value> =>
  Object.fromEntries(Object.entries(fields).filter(([key]) => isWanted(key)));

/** Says the same in forms that client generators read. */
function simplify(schema: JsonSchema, side: Side): void {
  // Later versions may add fields to an answer.
  if (side === "output" && schema.additionalProperties === false) delete schema.additionalProperties;
  if (schema.prefixItems && schema.items === false) {
    delete schema.items;
    schema.maxItems = schema.prefixItems.length;
  }
  if (schema.type === "array" && !schema.prefixItems) schema.items ??= {};
  if (schema.minimum === Number.MIN_SAFE_INTEGER) delete schema.minimum;
  if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
  if (schema.format === "uuid") delete schema.pattern;
}

/** A path always gives its parameters, and the hub reads a list or an object in a query as JSON text. */
function asParameter({ default: usual, ...schema }: JsonSchema, isInPath: boolean): JsonSchema {
  if (schema.type === "array" || schema.type === "object" || schema.$ref) {
    return {
      type: "string",
      description: schema.description,
      contentMediaType: "application/json",
      contentSchema: schema,
    };
  }
  return isInPath ? schema : { ...schema, default: usual };
}

class DocumentBuilder {
  readonly paths: Record<string, Fields> = {};
  readonly schemas: Fields = {};

  addOperation(name: string, operation: Operation, route: Route, index: number): void {
    const { summary, access, effect, input, output, status, actor = [] } = operation;
    const inPath = pathParameters(route);
    const hasBody = !route.startsWith("GET ") && Object.keys(input.shape).length > inPath.length;
    const body = z.object(pick(input.shape, (key) => !inPath.includes(key)));
    const parameters = z.object(pick(input.shape, (key) => !hasBody || inPath.includes(key)));
    const author = actor.some((field) => inPath.includes(field)) ? [] : [actor[0] ?? operation.signedBy ?? ""];
    this.#addRoute(
      { route, summary, access, parameters, body: hasBody ? body : undefined, output, status },
      { operationId: index === 0 ? name : `${name}.${index + 1}`, tags: [name.split(".")[0]] },
      exampleOf(name, input, [...inPath, ...author]),
      effect === "read" ? [AS] : [AS, IDEMPOTENCY_KEY],
    );
  }

  addPlainRoute(plain: PlainRoute): void {
    const { route, parameters, body } = plain;
    const words = route.toLowerCase().match(/[a-z0-9]+/g) ?? [];
    const tag = words.slice(1).find((word) => word !== "api" && word !== "v1");
    const input = z.object({ ...parameters?.shape, ...(body instanceof z.ZodObject && body.shape) });
    this.#addRoute(plain, { operationId: words.join("_"), tags: [tag] }, exampleOf(route, input));
  }

  #addRoute(plain: PlainRoute, names: Fields, example: Fields | undefined, commonParameters: Fields[] = []): void {
    const { route, summary, access, parameters, body, output, status = 200 } = plain;
    const { method, path } = splitRoute(route);
    const inPath = pathParameters(route);
    const own = Object.entries<z.ZodType>(parameters?.shape ?? {}).map(([name, field]) => ({
      name,
      in: inPath.includes(name) ? "path" : "query",
      required: inPath.includes(name) || !field.safeParse(undefined).success,
      schema: asParameter(this.jsonSchema(field, "input"), inPath.includes(name)),
      example: typeof example?.[name] === "object" ? JSON.stringify(example[name]) : example?.[name],
    }));
    const isBodyRequired = typeof body === "string" || !body?.safeParse({}).success;
    const bodyExample =
      example && typeof body === "object" ? pick(example, (key) => !parameters?.shape[key]) : undefined;
    const template = path.replace(/:(\w+)/g, "{$1}");
    this.paths[template] = {
      ...this.paths[template],
      [method.toLowerCase()]: {
        ...names,
        summary,
        "x-access": access,
        security: access === "anyone" ? [] : undefined,
        parameters: [...own, ...commonParameters],
        requestBody: body && { required: isBodyRequired, content: this.#content(body, "input", bodyExample) },
        responses: {
          [status]: { description: "Success", content: this.#content(output, "output") },
          default: { description: "A refusal", content: this.#content(plain.refusal ?? ErrorBody, "output") },
        },
      },
    };
  }

  #content(schema: z.ZodType | string, side: Side, example?: Fields): Fields {
    if (typeof schema !== "string") return { "application/json": { schema: this.jsonSchema(schema, side), example } };
    if (MEDIA[schema]) return { [schema]: { schema: MEDIA[schema] } };
    // Generators know bytes only under the general type, so that stands beside a particular one.
    return { [schema]: { schema: BYTES }, "application/octet-stream": { schema: BYTES } };
  }

  /** Wrapped, because zod writes a named record in place at the root, and by reference anywhere else. */
  jsonSchema(schema: z.ZodType, side: Side): JsonSchema {
    const written = z.toJSONSchema(z.object({ root: schema }), {
      io: side,
      unrepresentable: "any",
      override: ({ jsonSchema }) => simplify(jsonSchema, side),
    });
    // A record may leave out on its way in what it always has on its way out, so each side has a name of its own.
    const suffix = side === "input" ? "Input" : "";
    const text = JSON.stringify(written).replace(/#\/\$defs\/(\w+)/g, `#/components/schemas/$1${suffix}`);
    const { properties, $defs = {} } = JSON.parse(text);
    for (const [name, record] of Object.entries($defs)) this.schemas[name + suffix] = record;
    return properties.root;
  }
}

export function openApiDocument(): Fields {
  const builder = new DocumentBuilder();
  for (const [name, operation] of ALL_OPERATIONS) {
    for (const [index, route] of operation.routes.entries()) builder.addOperation(name, operation, route, index);
  }
  for (const plain of PLAIN_ROUTES) builder.addPlainRoute(plain);
  const events = Object.entries(EVENTS).map(([type, [summary, data]]) => [
    type,
    { summary, data: builder.jsonSchema(data, "output") },
  ]);
  Object.assign(builder.schemas.Error as Fields, { examples: [REFUSAL] });
  return {
    openapi: "3.1.0",
    info: {
      title: "Signalbox",
      version: VERSION,
      description: DESCRIPTION,
      license: { name: "MIT", identifier: "MIT" },
    },
    servers: [{ url: "/" }],
    security: [{ token: [] }, {}],
    paths: builder.paths,
    "x-events": Object.fromEntries(events),
    components: { schemas: builder.schemas, securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  };
}

/** It is a static file, because building it takes ten times the CPU that the free plan gives a request. */
export const writeOpenApi = (): void => writeFileSync("dist/public/openapi.json", JSON.stringify(openApiDocument()));
