// The OpenAPI 3.1 document. That version uses JSON Schema as it is, which zod writes by itself.
import * as z from "zod";
import { ERROR_STATUS } from "../../schema/errors.ts";
import type { Fields } from "../../schema/input.ts";
import { type Operation, type PlainRoute, type Route, splitRoute } from "../../schema/operation.ts";
import { ALL_OPERATIONS, PLAIN_ROUTES } from "../../schema/operations.ts";
import { VERSION } from "../../schema/version.ts";

const ErrorBody = z
  .looseObject({
    error: z.string().describe("What was wrong, and what to do"),
    code: z.enum(Object.keys(ERROR_STATUS)),
  })
  .meta({ id: "Error" });

const AS = { name: "as", in: "query", description: "Call as this agent", schema: { type: "string" } };
const IDEMPOTENCY_KEY = {
  name: "Idempotency-Key",
  in: "header",
  description: "A repeat returns the first answer, and does nothing again",
  schema: { type: "string" },
};

const pathParameters = (route: Route): string[] => [...route.matchAll(/:(\w+)/g)].map((match) => match[1] as string);

class DocumentBuilder {
  readonly paths: Record<string, Fields> = {};
  readonly schemas: Fields = {};

  addOperation(name: string, operation: Operation, route: Route, index: number): void {
    const { summary, access, effect, input, output, status } = operation;
    const inPath = pathParameters(route);
    const hasBody = !route.startsWith("GET ") && Object.keys(input.shape).length > inPath.length;
    const fields = Object.entries(input.shape);
    const body = z.object(Object.fromEntries(fields.filter(([key]) => !inPath.includes(key))));
    const parameters = z.object(Object.fromEntries(fields.filter(([key]) => !hasBody || inPath.includes(key))));
    this.addRoute(
      { route, summary, access, parameters, body: hasBody ? body : undefined, output, status },
      { operationId: index === 0 ? name : `${name}.${index + 1}`, tags: [name.split(".")[0]] },
      effect === "read" ? [AS] : [AS, IDEMPOTENCY_KEY],
    );
  }

  addRoute(plain: PlainRoute, names: Fields, commonParameters: Fields[] = []): void {
    const { route, summary, access, parameters, body, output, status = 200 } = plain;
    const { method, path } = splitRoute(route);
    const inPath = pathParameters(route);
    const own = Object.entries(parameters?.shape ?? {}).map(([name, field]) => ({
      name,
      in: inPath.includes(name) ? "path" : "query",
      required: inPath.includes(name) || !field.safeParse(undefined).success,
      schema: this.#jsonSchema(field, "input"),
    }));
    const isBodyRequired = typeof body === "string" || !body?.safeParse({}).success;
    const template = path.replace(/:(\w+)/g, "{$1}");
    this.paths[template] = {
      ...this.paths[template],
      [method.toLowerCase()]: {
        ...names,
        summary,
        "x-access": access,
        security: access === "anyone" ? [] : undefined,
        parameters: [...own, ...commonParameters],
        requestBody: body && { required: isBodyRequired, content: this.#content(body, "input") },
        responses: {
          [status]: { description: "Success", content: this.#content(output, "output") },
          default: { description: "A refusal", content: this.#content(ErrorBody, "output") },
        },
      },
    };
  }

  #content(schema: z.ZodType | string, io: "input" | "output"): Fields {
    return typeof schema === "string"
      ? { [schema]: {} }
      : { "application/json": { schema: this.#jsonSchema(schema, io) } };
  }

  /** Wrapped, because zod writes a named record in place at the root, and by reference anywhere else. */
  #jsonSchema(schema: z.ZodType, io: "input" | "output"): unknown {
    const written = z.toJSONSchema(z.object({ root: schema }), {
      io,
      unrepresentable: "any",
      override({ jsonSchema }) {
        // Later versions may add fields to an answer.
        if (io === "output" && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
      },
    });
    const { properties, $defs } = JSON.parse(JSON.stringify(written).replaceAll("#/$defs/", "#/components/schemas/"));
    Object.assign(this.schemas, $defs);
    return properties.root;
  }
}

let document: Fields | undefined;

export function openApiDocument(): Fields {
  if (document) return document;
  const builder = new DocumentBuilder();
  for (const [name, operation] of ALL_OPERATIONS) {
    for (const [index, route] of operation.routes.entries()) builder.addOperation(name, operation, route, index);
  }
  for (const plain of PLAIN_ROUTES) {
    const words = plain.route.toLowerCase().match(/[a-z0-9]+/g) ?? [];
    const tag = words.slice(1).find((word) => word !== "api" && word !== "v1");
    builder.addRoute(plain, { operationId: words.join("_"), tags: [tag] });
  }
  document = {
    openapi: "3.1.0",
    info: { title: "Signalbox", version: VERSION, license: { name: "MIT", identifier: "MIT" } },
    servers: [{ url: "/" }],
    security: [{ token: [] }, {}],
    paths: builder.paths,
    components: { schemas: builder.schemas, securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  };
  return document;
}
