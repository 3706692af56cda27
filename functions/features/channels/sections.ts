import * as z from "zod";
import { label, Name, TimeInput, text } from "../../../schema/fields.ts";
import { parseInput } from "../../../schema/input.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { channels, members } from "../../../schema/tables/workspace/channels.ts";
import { orNull, rowsOf, section, Uuid } from "../../kernel/sections.ts";
import { toChannel } from "./channels.ts";

const ChannelRecord = z.object({
  id: Uuid,
  name: Name.toLowerCase(),
  description: orNull(text(LIMITS.descriptionLength)),
  created_by: label(),
  created_at: TimeInput,
  archived_at: orNull(TimeInput),
});

const channelSection = section({
  name: "channels",
  table: channels,
  maxRows: LIMITS.channels,
  order: { by: channels.name },
  toRecord: (_, row) => toChannel(row),
  stage({ put }, record) {
    const { created_by, created_at, archived_at, ...channel } = parseInput(ChannelRecord, record);
    put(channels, { ...channel, createdBy: created_by, createdAt: created_at, archivedAt: archived_at });
  },
});

export const sections = [channelSection, { ...rowsOf("members", members), positions: [members.seq] }];
