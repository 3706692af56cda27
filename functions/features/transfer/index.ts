import { and, lt, not } from "drizzle-orm";
import { TRANSFER_LIMITS } from "../../../schema/export-file.ts";
import { imports } from "../../../schema/tables/workspace/imports.ts";
import { MINUTE_MS } from "../../../schema/time.ts";
import type { transferOperations } from "../../../schema/transfer.ts";
import type { CleanUp, Context, Feature, Handlers } from "../../kernel/feature.ts";
import { exportAll, exportPart } from "./export.ts";
import { dropUnfinished, importPart, isUnfinished } from "./import.ts";

const handlers: Handlers<typeof transferOperations> = {
  "workspace.export": (ctx, { cursor }) => exportPart(ctx, cursor),
};

function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind === "all") {
    ctx.store.remove(imports, not(isUnfinished));
  } else {
    const isAbandoned = and(isUnfinished, lt(imports.touchedAt, ctx.now - TRANSFER_LIMITS.stagedMinutes * MINUTE_MS));
    if (ctx.store.remove(imports, isAbandoned) > 0) dropUnfinished(ctx);
  }
  return {};
}

export const transferFeature: Feature = { handlers, streams: { exportAll, importPart }, cleanUp };
