// What the scripted agents do. The script only edits files and runs commands: the rest is the work of the hooks.
import { setTimeout as sleep } from "node:timers/promises";
import type { Client, Message } from "../../lib/client/index.ts";
import { MINUTE_MS } from "../../schema/time.ts";
import { remark } from "../output.ts";
import { Actor } from "./actor.ts";
import type { Stage } from "./stage.ts";

type Hire = (...args: [kind: "claude" | "gemini", folder: string, prompt: string]) => Promise<Actor>;

/** Three agents share one folder. One is refused, and one overwrites another's work and puts it back. */
async function inOneTree(hire: Hire, cart: Actor): Promise<void> {
  await cart.edit("src/api.ts", "'/cart'", "'/cart', '/cart/total'");
  const search = await hire("gemini", "shop", "Add search to the product list");
  await search.edit("src/search.ts", "() => []", "(items, word) => items.filter(({ name }) => name.includes(word))");
  await search.edit("src/cart.ts", "item.price", "item.cost");
  const question = { from: search.name, to: cart.name, content: "I need `src/cart.ts`. When will you be done?" };
  const { id } = await search.hub.call("messages.send", question);
  await cart.lookAround();
  await cart.hub.call("messages.reply", { id, from: cart.name, content: "As soon as the totals are rounded." });
  const generator = await hire("claude", "shop", "Regenerate the API client");
  await generator.shell("node", "generate.cjs");
  await generator.shell("signalbox", "restore", "src/api.ts");
  await generator.endTurn();
}

/** Each has a worktree. One changes the line that the cart's agent has changed, and one must ask the person. */
async function inWorktrees(hire: Hire): Promise<void> {
  const orders = await hire("claude", "shop-orders", "Add a status column to the orders table");
  await orders.edit("src/orders.sql", "id integer", "id integer, status text");
  await orders.askPermission("npm run migrate");
  const discounts = await hire("claude", "shop-discounts", "Apply discount codes at checkout");
  await discounts.edit("src/cart.ts", "return sum;", "return sum - discountFor(items);");
  const tax = await hire("gemini", "shop-tax", "Charge VAT on orders from the EU");
  await tax.edit("src/tax.ts", "0", "0.2");
  await tax.shell("git", "commit", "--all", "--message=VAT");
  await tax.endTurn();
}

async function fromBacklog(hire: Hire, hub: Client): Promise<void> {
  const add = (text: string, after: string[] = []) =>
    hub.call("tasks.add", { text, after, repository: "demo/billing" });
  const pdf = await add("Render invoices as PDF");
  await add("Email each invoice to its customer", [pdf.id]);
  await add("Number invoices without gaps");
  const invoices = await hire("claude", "billing", "Work through the backlog");
  await hub.call("tasks.take", { agent: invoices.name });
  await invoices.edit("src/invoice.ts", "html", "pdf");
  const writer = await hire("gemini", "billing", "Explain refunds in the README");
  await writer.edit("README.md", "# Billing\n", "# Billing\n\nA refund makes a credit note.\n");
}

const reportUpset = (error: Error): void => remark(`A scripted agent was interrupted: ${error.message}`);

/** An agent that waits for permission, or has ended its turn, calls no tool. */
async function lookAroundIfWorking(actor: Actor): Promise<void> {
  const { work } = await actor.hub.call("agents.get", { agent: actor.name });
  if (work?.state === "working") await actor.lookAround();
}

async function answer(actor: Actor, { id, broadcast }: Message): Promise<void> {
  await lookAroundIfWorking(actor);
  const content = 'I only follow a script. For real answers, run "signalbox setup" in a repository of your own.';
  if (!broadcast) await actor.hub.call("messages.reply", { id, from: actor.name, content });
}

/** Plays the story once, and gives its agents. `hub` must be connected. */
export async function play(stage: Stage, hub: Client): Promise<Actor[]> {
  const cast: Actor[] = [];
  const hire: Hire = async (kind, folder, prompt) => {
    const actor = new Actor(stage, kind, folder);
    cast.push(actor);
    return actor.start(prompt);
  };
  hub.on("message.sent", ({ data }) => {
    const reader = data.from_person && cast.find(({ name }) => name === data.to_name);
    if (reader) answer(reader, data).catch(reportUpset);
  });
  const cart = await hire("claude", "shop", "Fix the rounding of cart totals");
  await cart.edit("src/cart.ts", "return sum;", "return Math.round(sum * 100) / 100;");
  await Promise.all(
    [inOneTree(hire, cart), inWorktrees(hire), fromBacklog(hire, hub)].map((part) => part.catch(reportUpset)),
  );
  return cast;
}

/** Without a tool call now and then, the agents would lose their claims and be reported as stuck. */
export async function stayAtWork(cast: Actor[]): Promise<never> {
  for (;;) {
    await sleep(2 * MINUTE_MS);
    for (const actor of cast) await lookAroundIfWorking(actor).catch(reportUpset);
  }
}
