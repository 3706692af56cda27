import * as z from "zod";
import { needed, tool } from "../tool.ts";

export const stateTool = tool({
  name: "comm_state",
  description: "Shared key-value state. cas writes new_value only if the entry is still as expected.",
  input: z.object({
    action: z.enum(["set", "get", "list", "delete", "cas"]),
    namespace: z.string().optional().describe("Default: default; list: all"),
    key: z.string().optional(),
    value: z.string().optional(),
    expected: z.string().nullable().optional().describe("Omit if there must be none"),
    expected_version: z.number().optional().describe("In place of expected"),
    new_value: z.string().optional().describe("Empty deletes"),
    ttl_seconds: z.number().optional(),
    fence: z.number().optional().describe("Write only while this claim is held"),
    prefix: z.string().optional(),
  }),
  hints: { destructiveHint: true },
  isRetriedByKey: true,
  run({ call }, { action, key, value, new_value, fence, ...input }) {
    // A model that fills in every argument leaves the other action's value empty.
    const meant = action === "cas" ? (new_value ?? value) : value;
    return call(`state.${action}`, { ...input, key: needed(key), value: meant, fence: fence || undefined });
  },
});
