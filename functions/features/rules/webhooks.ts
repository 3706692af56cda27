// Webhooks, and the calls that rules make to them. A call is stored with the change, and made after the commit.
import { count, eq, lte, min } from "drizzle-orm";
import { Refusal } from "../../../schema/errors.ts";
import { webhookCalls, webhooks } from "../../../schema/tables/workspace/webhooks.ts";
import { formatTime, SECOND_MS } from "../../../schema/time.ts";
import { WEBHOOK_LIMITS, type Webhook, type webhookOperations } from "../../../schema/webhooks.ts";
import { type Env, isOpen } from "../../common/env.ts";
import type { Context, Deadline, Handlers, Hub } from "../../kernel/feature.ts";
import { notFound } from "../../kernel/not-found.ts";
import { Rules } from "./rules.ts";

type WebhookRow = typeof webhooks.$inferSelect;
type Call = typeof webhookCalls.$inferSelect;

interface Failure {
  reason: string;
  mayRetry: boolean;
}

const toWebhook = ({ name, url, format, createdAt }: WebhookRow): Webhook => ({
  name,
  host: new URL(url).host,
  format,
  created_at: formatTime(createdAt),
});

const allWebhooks = (ctx: Context): WebhookRow[] => ctx.db.select().from(webhooks).orderBy(webhooks.name).all();

/** On a closed hub, a workspace's owner must not be able to reach whatever the operator's network can. */
function requireAllowedHost(env: Env, url: string): void {
  const { host } = new URL(url);
  if (
    isOpen(env) ||
    (env.SIGNALBOX_WEBHOOK_HOSTS ?? "")
      .toLowerCase()
      .split(/[\s,]+/)
      .includes(host)
  )
    return;
  throw new Refusal(
    "FORBIDDEN",
    `This hub calls no webhook at ${host}. Its operator can add that to SIGNALBOX_WEBHOOK_HOSTS.`,
  );
}

function requireWebhook(ctx: Context, name: string): WebhookRow {
  const all = allWebhooks(ctx);
  const webhook = all.find((each) => each.name === name);
  if (webhook) return webhook;
  throw notFound(
    "Webhook",
    name,
    all.map((each) => each.name),
  );
}

export const webhookHandlers: Handlers<typeof webhookOperations> = {
  "webhooks.set"(ctx, { name, url, format }) {
    const { username, password } = new URL(url);
    if (username || password) throw new Refusal("VALIDATION_ERROR", '"url" must not hold a user name or password.');
    requireAllowedHost(ctx.hub.env, url);
    if (allWebhooks(ctx).filter((each) => each.name !== name).length >= WEBHOOK_LIMITS.webhooks) {
      throw new Refusal("VALIDATION_ERROR", `The limit of ${WEBHOOK_LIMITS.webhooks} webhooks is reached. Remove one.`);
    }
    const row = { name, url, format, createdAt: ctx.now };
    ctx.db.insert(webhooks).values(row).onConflictDoUpdate({ target: webhooks.name, set: row }).run();
    return toWebhook(row);
  },

  "webhooks.list": (ctx) => allWebhooks(ctx).map(toWebhook),

  "webhooks.delete"(ctx, { name }) {
    ctx.store.remove(webhooks, eq(webhooks.name, requireWebhook(ctx, name).name));
    ctx.store.remove(webhookCalls, eq(webhookCalls.webhook, name));
    return { deleted: true };
  },
};

export function removeAllWebhooks(ctx: Context): void {
  ctx.db.delete(webhooks).run();
  ctx.db.delete(webhookCalls).run();
}

/** Checks that the webhook may be called, and gives the step that stores the call. */
export function planCall(ctx: Context, rule: string, webhook: string, text: string): () => string | undefined {
  requireAllowedHost(ctx.hub.env, requireWebhook(ctx, webhook).url);
  return () => {
    const pending = ctx.db.select({ calls: count() }).from(webhookCalls).get()?.calls ?? 0;
    if (pending >= WEBHOOK_LIMITS.pending)
      return `The limit of ${WEBHOOK_LIMITS.pending} pending webhook calls is reached.`;
    const start = text.slice(0, WEBHOOK_LIMITS.textLength).toWellFormed();
    ctx.db
      .insert(webhookCalls)
      .values({ id: crypto.randomUUID(), webhook, rule, text: start, attempts: 0, dueAt: ctx.now })
      .run();
    return undefined;
  };
}

async function post(env: Env, { url, format }: WebhookRow, { id, rule, text }: Call): Promise<Failure | undefined> {
  try {
    requireAllowedHost(env, url);
    const { ok, status, body } = await fetch(url, {
      method: "POST",
      redirect: "manual",
      signal: AbortSignal.timeout(WEBHOOK_LIMITS.timeoutMs),
      headers: {
        "content-type": format === "json" ? "application/json" : "text/plain; charset=utf-8",
        "idempotency-key": id,
      },
      body: format === "json" ? JSON.stringify({ text, rule }) : text,
    });
    await body?.cancel();
    if (ok) return undefined;
    const reason = `It answered ${status}${status < 400 ? ", and redirects are not followed" : ""}.`;
    return { reason, mayRetry: status >= 500 || status === 408 || status === 429 };
  } catch (error) {
    if (error instanceof Refusal) return { reason: error.message, mayRetry: false };
    // The runtime's own message may quote the URL.
    return { reason: "It could not be reached, or did not answer in time.", mayRetry: true };
  }
}

function settle(ctx: Context, call: Call, failure: Failure | undefined): void {
  const isThis = eq(webhookCalls.id, call.id);
  const pauseMs = failure?.mayRetry ? WEBHOOK_LIMITS.retryAfterMs[call.attempts] : undefined;
  if (pauseMs !== undefined) {
    ctx.db
      .update(webhookCalls)
      .set({ dueAt: ctx.now + pauseMs })
      .where(isThis)
      .run();
    return;
  }
  ctx.store.remove(webhookCalls, isThis);
  const rule = ctx.use(Rules).find(call.rule);
  if (!failure || !rule) return;
  const error = `The webhook ${call.webhook} failed. ${failure.reason}`;
  ctx.use(Rules).update(rule, { error });
  const feed = { type: "rule_failed", target: rule.name, preview: error };
  ctx.emit("rule.failed", { id: rule.id, name: rule.name, namespace: "", key: call.webhook, error }, { feed });
}

async function attempt(hub: Hub, webhook: WebhookRow, call: Call): Promise<void> {
  const failure = await post(hub.env, webhook, call);
  hub.run((ctx) => settle(ctx, call, failure));
}

export const webhookDeadline: Deadline = {
  tables: [webhookCalls],
  next: (ctx) =>
    ctx.db
      .select({ at: min(webhookCalls.dueAt) })
      .from(webhookCalls)
      .get()?.at ?? undefined,
  run(ctx) {
    for (const call of ctx.db.select().from(webhookCalls).where(lte(webhookCalls.dueAt, ctx.now)).all()) {
      if (call.attempts > WEBHOOK_LIMITS.retryAfterMs.length) {
        settle(ctx, call, { reason: "The hub stopped during the last attempt.", mayRetry: false });
        continue;
      }
      // If the hub stops during this attempt, the call falls due again.
      const taken = { attempts: call.attempts + 1, dueAt: ctx.now + WEBHOOK_LIMITS.timeoutMs + 5 * SECOND_MS };
      ctx.db.update(webhookCalls).set(taken).where(eq(webhookCalls.id, call.id)).run();
      const webhook = requireWebhook(ctx, call.webhook);
      ctx.afterCommit(() => void attempt(ctx.hub, webhook, call).catch(console.error));
    }
  },
};
