// The answer to `tools/list`. Every agent pays for it in context, and its client passes it on to a model's API.
import type { ListToolsResult } from "@modelcontextprotocol/server";
import * as z from "zod";
import type { Tool } from "./tool.ts";

type Listed = ListToolsResult["tools"][number];

export const CommonFields = z.object({ as: z.string().optional(), idempotency_key: z.string().optional() });

/** Keeps to the keywords that Gemini's and OpenAI's APIs both take. A null is still accepted, though not offered. */
function portable({
  type,
  description,
  enum: values,
  items,
  properties = {},
  required,
}: z.core.JSONSchema.JSONSchema): object {
  const fields = Object.entries(properties).map(([name, field]) => [name, portable(Object(field))]);
  return {
    type: [type].flat().find((each) => each !== "null"),
    ...(description && { description }),
    ...(values && { enum: values }),
    ...(items && { items: portable(Object(items)) }),
    ...(fields.length > 0 && { properties: Object.fromEntries(fields) }),
    ...(required && { required }),
  };
}

export function describeTool({ name, description, input, hints, isRetriedByKey }: Tool, isStateless: boolean): Listed {
  const { as, idempotency_key } = CommonFields.shape;
  const listed = isStateless ? input.extend(isRetriedByKey ? { as, idempotency_key } : { as }) : input;
  // Without these, a client must assume that a tool destroys and reaches the internet, and Codex then asks first.
  const annotations = { ...(hints ?? { destructiveHint: false }), openWorldHint: false };
  const inputSchema = portable(z.toJSONSchema(listed, { io: "input" })) as Listed["inputSchema"];
  return { name, description, annotations, inputSchema };
}
