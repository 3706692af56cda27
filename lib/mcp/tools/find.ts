import * as z from "zod";
import { FindKind } from "../../../schema/find.ts";
import { type Tool, tool } from "../tool.ts";

const USUAL_LIMIT = 10;

const findTool = tool({
  name: "comm_find",
  description: "Find files, agents and channels by letters of the name: usrctl for user/controller.ts.",
  input: z.object({
    query: z.string(),
    kind: FindKind.optional(),
    index: z.string().optional().describe("A repository"),
    limit: z.number().optional(),
  }),
  hints: { readOnlyHint: true },
  isOpenToAll: () => true,
  async run({ call }, { limit = USUAL_LIMIT, ...input }) {
    const { files, agents, channels } = await call("find.search", { ...input, limit });
    const wantsFiles = (input.kind ?? "files") === "files";
    const lacksIndex = wantsFiles && files.length === 0 && (await call("indexes.list", {})).length === 0;
    return {
      files: files.map(({ path, index }) => ({ path, index })),
      agents: agents.map(({ name, status }) => ({ name, status })),
      channels: channels.map(({ name }) => ({ name })),
      note: lacksIndex ? 'No files are indexed. Run "signalbox index" in the repository.' : undefined,
    };
  },
});

export const findTools: Tool[] = [findTool];
