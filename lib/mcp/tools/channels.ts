import * as z from "zod";
import { needed, tool } from "../tool.ts";

export const channelTool = tool({
  name: "comm_channel",
  description: "Channels. Join one to post to it and get its messages.",
  input: z.object({
    action: z.enum(["create", "list", "join", "leave", "archive", "update", "members", "history"]),
    channel: z.string().optional(),
    description: z.string().optional(),
    include_archived: z.boolean().optional(),
    limit: z.number().optional(),
  }),
  showsPeerText: true,
  isOpenToAll: ({ action }) => action === "list",
  run: ({ call }, { action, channel, ...input }) => call(`channels.${action}`, { channel: needed(channel), ...input }),
});
