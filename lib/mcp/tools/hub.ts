import * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { ALL_OPERATIONS, findOperation, type OperationName } from "../../../schema/operations.ts";
import { MAX_WAIT_MS, tool } from "../tool.ts";

const SUMMARIES = Object.fromEntries(
  ALL_OPERATIONS.flatMap(([name, { summary, secret }]) => (secret ? [] : [[name, summary]])),
);

export const hubTool = tool({
  name: "comm_hub",
  description:
    "Any other operation, such as feed.post. No arguments: list them. operation alone: describe it. With input: run it.",
  input: z.object({
    operation: z.string().optional(),
    input: z.looseObject({}).optional(),
  }),
  hints: { destructiveHint: true },
  isRetriedByKey: true,
  showsPeerText: true,
  isOpenToAll: ({ input }) => input === undefined,
  async run({ call, agent }, { operation: name, input }) {
    if (name === undefined) return SUMMARIES;
    const { summary, input: schema, secret } = findOperation(name);
    if (secret) {
      const advice = "A person can run it with the signalbox command.";
      throw new Refusal("FORBIDDEN", `${name} answers a secret, which must not enter a model's transcript. ${advice}`);
    }
    if (input === undefined) return { summary, input: z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }) };
    const wait = typeof input.wait_ms === "number" ? { wait_ms: Math.min(input.wait_ms, MAX_WAIT_MS) } : {};
    return call(name as OperationName, { ...input, ...wait, as: agent });
  },
});
