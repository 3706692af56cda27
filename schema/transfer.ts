import * as z from "zod";
import { Agent } from "./agents.ts";
import { Channel } from "./channels.ts";
import { label } from "./fields.ts";
import { Message } from "./messages.ts";
import { operation, type PlainRoute } from "./operation.ts";
import { Entry } from "./state.ts";

/** Rises whenever an export gains something that an older hub would drop or misread. */
export const FORMAT_VERSION = 1;

export const Sequence = z.int().min(0);

/** An export's values that are no lists. agent-comm's has only the first. */
export const ExportHeader = z.object({
  exported_at: label().optional().describe("ISO 8601"),
  format_version: z.int().min(1).optional(),
  signalbox_version: label().optional(),
  seq: Sequence.optional().describe("The workspace's latest change when the export began"),
  seq_at: z.number().nullable().optional().describe("Epoch milliseconds of that change"),
  last_seq: Sequence.optional().describe("Its latest change when the export ended"),
});
export type ExportHeader = z.output<typeof ExportHeader>;

const Export = ExportHeader.extend({
  agents: z.array(Agent),
  channels: z.array(Channel),
  messages: z.array(Message),
  state: z.array(Entry),
})
  .catchall(z.array(z.looseObject({})))
  .meta({ id: "Export" });

export const ImportParameters = z.object({
  replace: z.boolean().default(false).describe("Erase what the workspace holds, in the same step"),
  id: z.uuid().optional().describe("For an import in parts: one that you make up, the same for each part"),
  offset: z.int().min(0).default(0).describe("How many records and other values the parts before this one had"),
  more: z.boolean().default(false).describe("Another part follows"),
});

export const ImportResult = z
  .object({
    status: z
      .enum(["imported", "unchanged", "staged"])
      .describe("`unchanged`: the workspace has this export already. `staged`: it waits for the next part"),
    records: z.record(z.string(), z.int()).describe("How many each list of the export has"),
  })
  .meta({ id: "ImportResult" });
/** What an import has done, and how many records of each list it has read. */
export type ImportResult = z.output<typeof ImportResult>;

export const transferOperations = {
  "workspace.export": operation({
    summary: "Get the next part of an export. The parts, joined, are what GET /api/export gives.",
    routes: ["GET /api/export/part"],
    access: "owner",
    effect: "read",
    input: z.object({ cursor: z.string().max(10_000).optional().describe("The last part's `next`") }),
    output: z.object({
      text: z.string(),
      next: z.string().nullable().describe("Null after the last part"),
      changes: z.int().describe("How many changes the workspace has had since the export began"),
    }),
  }),
};

export const transferRoutes: PlainRoute[] = [
  {
    route: "GET /api/export",
    summary: "Get the whole workspace, without its logins.",
    access: "owner",
    output: Export,
  },
  {
    route: "POST /api/import",
    summary: "Load an export, ours or agent-comm's, all or nothing. A repeat changes nothing.",
    access: "owner",
    parameters: ImportParameters,
    body: "application/json",
    output: ImportResult,
  },
];
