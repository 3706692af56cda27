// The parts of an OpenAPI document that the reference shows.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  prefixItems?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
}

type Content = Record<string, { schema?: Schema }>;

interface Operation {
  operationId: string;
  summary: string;
  tags: string[];
  "x-access": string;
  parameters: { name: string; in: string; required?: boolean; description?: string; schema: Schema }[];
  requestBody?: { content: Content };
  responses: Record<string, { content: Content }>;
}

export interface Document {
  info: { version: string };
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

export type Endpoint = Operation & { method: string; path: string };

export interface Property {
  name: string;
  type: string;
  /** Such as "required" or "in the query". */
  notes: string[];
  description: string;
}

export const endpointsOf = ({ paths }: Document): Endpoint[] =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, method: method.toUpperCase(), path })),
  );

const nameIn = (reference: string): string => reference.slice(reference.lastIndexOf("/") + 1);

export function typeOf(schema: Schema = {}): string {
  if (schema.$ref) return nameIn(schema.$ref);
  const values = schema.enum ?? ("const" in schema ? [schema.const] : undefined);
  if (values) return values.map((value) => JSON.stringify(value)).join(" | ");
  const options = schema.anyOf ?? schema.oneOf;
  if (options) return options.map((option) => typeOf(option)).join(" | ");
  if (schema.prefixItems) return `[${schema.prefixItems.map((item) => typeOf(item)).join(", ")}]`;
  if (schema.type === "array")
    return typeOf(schema.items || {})
      .replace(/^.* \| .*$/, "($&)")
      .concat("[]");
  if (schema.properties) return `{${Object.keys(schema.properties).join(", ")}}`;
  return [schema.type ?? "any"].flat().join(" | ");
}

function toProperty(name: string, schema: Schema, notes: (string | false | undefined)[]): Property {
  const byDefault = "default" in schema && `default ${JSON.stringify(schema.default)}`;
  return {
    name,
    type: typeOf(schema),
    notes: [...notes, byDefault].filter((note) => typeof note === "string"),
    description: schema.description ?? "",
  };
}

/** The fields of an object, of the object that a reference names, or of an array's items. */
export function propertiesOf(document: Document, schema: Schema | undefined, isInput: boolean): Property[] {
  if (!schema) return [];
  const inner = schema.$ref ? document.components.schemas[nameIn(schema.$ref)] : schema.items || schema.anyOf?.[0];
  if (inner) return propertiesOf(document, inner, isInput);
  return Object.entries(schema.properties ?? {}).map(([name, field]) =>
    toProperty(name, field, [isInput && schema.required?.includes(name) && "required"]),
  );
}

export const parametersOf = ({ parameters }: Endpoint): Property[] =>
  parameters.map(({ name, in: place, required, description, schema }) =>
    toProperty(name, { description, ...schema }, [required && "required", `in the ${place}`]),
  );

/** A body's media type and schema. */
export const bodyOf = (content: Content | undefined): [string, { schema?: Schema }] | undefined =>
  Object.entries(content ?? {})[0];
