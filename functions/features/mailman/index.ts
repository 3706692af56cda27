import { counters } from "../../../schema/tables/workspace/log.ts";
import { packets, schedules } from "../../../schema/tables/workspace/tasks.ts";
import type { taskOperations } from "../../../schema/tasks.ts";
import { type Feature, type Handlers, watchForSilence } from "../../kernel/feature.ts";
import { isArchiveFailing, nextMoveAt, startMove } from "./archive.ts";
import { cleanUp, needs } from "./clean-up.ts";
import { deadLetterHandlers } from "./dead-letters.ts";
import { leaseHandlers, meetDuePackets } from "./leases.ts";
import { liveHandlers } from "./live.ts";
import { agentsReturn, dismiss, loseAgent, loseSocket, offerHandlers, pullersOf, releaseLeases } from "./offers.ts";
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
    agentsReturn,
    watchForSilence([packets], (ctx) => ctx.use(Loads).hasRunning),
  ],
  needs,
  onEvent(ctx, change) {
    if (change.type === "agent.offline") loseAgent(ctx, change.data.id, change.data.reason);
    if (change.type !== "agent.removed") return;
    for (const worker of pullersOf(ctx, change.data.id)) {
      dismiss(ctx, worker);
      releaseLeases(ctx, worker.key, "was removed");
    }
  },

  onSocketClosed(ctx, peer, reason) {
    loseSocket(ctx, peer, reason);
    ctx.use(Subscriptions).set(peer.id, []);
    ctx.use(Sockets).forget(peer);
  },
};
