import { counters } from "../../../schema/tables/workspace/log.ts";
import { packets, schedules } from "../../../schema/tables/workspace/tasks.ts";
import type { taskOperations } from "../../../schema/tasks.ts";
import type { Feature, Handlers } from "../../kernel/feature.ts";
import { isArchiveFailing, nextMoveAt, startMove } from "./archive.ts";
import { cleanUp } from "./clean-up.ts";
import { deadLetterHandlers } from "./dead-letters.ts";
import { leaseHandlers, meetDuePackets } from "./leases.ts";
import { liveHandlers } from "./live.ts";
import { loseSocket, offerHandlers, releaseLeases } from "./offers.ts";
import { Loads, Packets } from "./packets.ts";
import { Roles } from "./roles.ts";
import { runDueSchedules, Schedules, scheduleHandlers } from "./schedules.ts";
import { sections } from "./sections.ts";
import { sendingHandlers } from "./sending.ts";
import { Sockets } from "./sockets.ts";
import { statsOf } from "./stats.ts";
import { Subscriptions } from "./topics.ts";
import { traceHandlers } from "./traces.ts";

const handlers: Handlers<typeof taskOperations> = {
  ...sendingHandlers,
  ...offerHandlers,
  ...leaseHandlers,
  ...deadLetterHandlers,
  ...scheduleHandlers,
  ...traceHandlers,
  ...liveHandlers,
  "mailman.health": (ctx) => ({
    running: true,
    stats: statsOf(ctx),
    roles: Array.from(ctx.use(Roles).all(), ({ name }) => name),
    dead_letters: ctx.use(Loads).deadLetters,
    archive_failing: isArchiveFailing(ctx.hub),
  }),
};

export const mailmanFeature: Feature = {
  handlers,
  cleanUp,

  sections,
  deadlines: [
    { tables: [packets], next: (ctx) => ctx.use(Packets).nextDueAt(), run: meetDuePackets },
    { tables: [schedules], next: (ctx) => ctx.use(Schedules).nextDueAt(), run: runDueSchedules },
    { tables: [packets, counters], next: nextMoveAt, run: startMove },
  ],
  // An agent that has gone keeps its roles, and so finds its queue when it is back.
  onEvent(ctx, change) {
    if (change.type !== "agent.offline") return;
    for (const { agentId, peerId, key } of ctx.use(Roles).allWorkers()) {
      if (agentId === change.data.id && peerId === null) releaseLeases(ctx, key, "went offline");
    }
  },

  onSocketClosed(ctx, peer) {
    loseSocket(ctx, peer);
    ctx.use(Subscriptions).set(peer.id, []);
    ctx.use(Sockets).forget(peer);
  },
};
