// Postmaster's half in the hub. It only stores and passes on what it is told: it runs no command and probes no address.
import { and, desc, eq, lt } from "drizzle-orm";
import { newTaskId } from "../../../lib/mailman/ids.ts";
import { createPacket } from "../../../lib/mailman/packet.ts";
import type { MailmanPacket } from "../../../schema/mailman.ts";
import { POSTMASTER, type Report, type reportOperations } from "../../../schema/reports.ts";
import { reports } from "../../../schema/tables/workspace/backlog.ts";
import { formatTime } from "../../../schema/time.ts";
import { LOCAL_OWNER } from "../../common/credentials.ts";
import { Agents } from "../../kernel/agents.ts";
import { type CleanUp, Context, type Feature, type Handlers } from "../../kernel/feature.ts";
import { goOffline } from "../../kernel/presence.ts";
import { rowsOf } from "../../kernel/sections.ts";
import { register } from "../agents/register.ts";
import { Channels } from "../channels/channels.ts";
import { note } from "../mailman/rows.ts";
import { count } from "../mailman/stats.ts";
import { broadcast } from "../mailman/topics.ts";
import { post } from "../messages/send.ts";

const SLICE_REPORTS = 500;

type ReportRow = typeof reports.$inferSelect;

const toReport = ({ packetId, createdAt, ...row }: ReportRow): Report => ({
  ...row,
  packet_id: packetId,
  created_at: formatTime(createdAt),
});

/** A recovery is no error, so those who subscribe to errors alone are spared it. */
function packetOf({ check, status, message, details }: Omit<ReportRow, "packetId">): MailmanPacket {
  const common = {
    taskId: newTaskId(),
    sender: POSTMASTER,
    target: "*",
    payload: { ...details, check, status, message },
  };
  if (status === "ok") return createPacket({ ...common, type: "error.recovered" });
  return createPacket({ ...common, type: "error.report", status: "failed", error: { code: "CHECK_FAILED", message } });
}

/** A channel keeps its messages for members that are away. */
function tellSubscribers({ hub }: Context, { check, status, message }: Report): void {
  const ctx = new Context(hub, LOCAL_OWNER);
  if (!ctx.use(Channels).find(POSTMASTER)) return;
  if (!ctx.use(Agents).find(POSTMASTER)) {
    register(ctx, { name: POSTMASTER, channels: [], resume: true });
    goOffline(ctx, ctx.use(Agents).require(POSTMASTER), "left");
  }
  ctx.agent = ctx.use(Agents).require(POSTMASTER);
  const content = `${check} ${status === "ok" ? "has recovered" : "is failing"}: ${message}`;
  const draft = {
    content,
    importance: status === "ok" ? "normal" : "high",
    ack_required: false,
    attachments: [],
  } as const;
  post(ctx, { channel: POSTMASTER, asGuest: true }, draft, null);
}

const handlers: Handlers<typeof reportOperations> = {
  "reports.post"(ctx, { check, status, details = null, once, ...input }) {
    const message = input.message || (status === "ok" ? "It works again" : "It has failed");
    const last = ctx.db.select().from(reports).where(eq(reports.check, check)).orderBy(desc(reports.id)).limit(1).get();
    const isRepeat =
      status === "ok" ? last?.status !== "bad" : last?.status === "bad" && (once || last.message === message);
    if (isRepeat) return { report: null };
    const fields = { id: ctx.nextSeq, check, status, message, details, createdAt: ctx.now };
    const packet = packetOf(fields);
    const row = { ...fields, packetId: packet.packetId };
    const report = toReport(row);
    ctx.db.insert(reports).values(row).run();
    ctx.emit("report.posted", report, {
      feed: { type: status === "ok" ? "recovered" : "error", target: check, preview: message },
    });
    note(ctx, packet, "packet.published", POSTMASTER);
    count(ctx, "published");
    broadcast(ctx, packet);
    tellSubscribers(ctx, report);
    return { report };
  },

  "reports.list": (ctx, { check, before, limit }) =>
    ctx.db
      .select()
      .from(reports)
      .where(
        and(
          check === undefined ? undefined : eq(reports.check, check),
          before === undefined ? undefined : lt(reports.id, before),
        ),
      )
      .orderBy(desc(reports.id))
      .limit(limit)
      .all()
      .map(toReport),
};

/** The last report of a check that is still bad stays, or its recovery would not be told. */
function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind === "stale") return {};
  const old = `delete from reports where id in (select id from reports as each where id <= ? and created_at < ?
    and (status = 'ok' or exists (select 1 from reports where "check" = each."check" and id > each.id)) order by id limit ?) returning id`;
  const removed =
    scope.kind === "all"
      ? ctx.store.remove(reports)
      : ctx.store.exec(old, scope.throughSeq, scope.before, SLICE_REPORTS).toArray().length;
  if (scope.kind === "old" && removed === SLICE_REPORTS) scope.again();
  return removed > 0 ? { reports: removed } : {};
}

export const reportsFeature: Feature = {
  handlers,
  sections: [{ ...rowsOf("reports", reports), positions: [reports.id] }],
  cleanUp,
};
