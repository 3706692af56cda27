// Postmaster's reports: what the infrastructure says of itself.
import * as z from "zod";
import { label, PageSize, Time, text } from "./fields.ts";
import { operation } from "./operation.ts";

export const REPORT_LIMITS = { checkLength: 200, messageLength: 4000, detailsLength: 20_000 } as const;

/** Agents that join this channel get each report as a message. Rules watch the namespace of this name. */
export const POSTMASTER = "postmaster";

const Check = label(REPORT_LIMITS.checkLength).describe('What is watched, such as "api" or "disk /var"');
const Status = z.enum(["bad", "ok"]);

export const Report = z
  .object({
    id: z.int(),
    check: z.string(),
    status: Status,
    message: z.string(),
    details: z.record(z.string(), z.unknown()).nullable(),
    packet_id: z.string(),
    created_at: Time,
  })
  .meta({ id: "Report" });
export type Report = z.output<typeof Report>;

export const reportOperations = {
  "reports.post": operation({
    summary: "Report that a check has turned bad, or has recovered. A repeat of its last report is not stored again.",
    routes: ["POST /api/reports"],
    access: "member",
    effect: "write",
    status: 201,
    input: z.object({
      check: Check,
      status: Status.default("bad"),
      message: text(REPORT_LIMITS.messageLength).optional(),
      details: z
        .record(z.string(), z.unknown())
        .refine(
          (value) => JSON.stringify(value).length <= REPORT_LIMITS.detailsLength,
          `is over the limit of ${REPORT_LIMITS.detailsLength} characters of JSON`,
        )
        .optional(),
      once: z
        .boolean()
        .default(false)
        .describe("While the check is bad, a report with another message is a repeat too"),
    }),
    output: z.object({ report: Report.nullable().describe("Null if it says nothing new") }),
  }),
  "reports.list": operation({
    summary: "List reports, newest first.",
    routes: ["GET /api/reports"],
    access: "observer",
    effect: "read",
    input: z.object({ check: Check.optional(), before: z.int().positive().optional(), limit: PageSize }),
    output: z.array(Report),
  }),
};

export interface ReportEvents {
  "report.posted": Report;
}
