import { type Command, Option } from "commander";
import type { Webhook } from "../../schema/webhooks.ts";
import { openClient } from "../connection.ts";
import { print, table } from "../output.ts";

const describe = (webhooks: Webhook[]): string =>
  webhooks.length === 0
    ? 'No webhooks. Add one with "signalbox webhooks add NAME URL".'
    : table([["NAME", "HOST", "FORMAT"], ...webhooks.map(({ name, host, format }) => [name, host, format])]);

export function addWebhookCommands(program: Command): void {
  const webhooks = program.command("webhooks").description("name the URLs that rules may call");
  webhooks
    .command("list", { isDefault: true })
    .description("list webhooks")
    .action(async () => print(await openClient().call("webhooks.list"), describe));
  webhooks
    .command("add <name> <url>")
    .description("add a webhook, or replace its URL")
    .addOption(
      new Option("--format <format>", "send {text, rule} as JSON, or the text alone").choices(["json", "text"]),
    )
    .action(async (name, url, { format }) =>
      print(
        await openClient().call("webhooks.set", { name, url, format }),
        ({ host }) => `Added ${name}, at ${host}. A rule calls it with --webhook ${name}.`,
      ),
    );
  webhooks
    .command("remove <name>")
    .description("remove a webhook")
    .action(async (name) => print(await openClient().call("webhooks.delete", { name }), () => `Removed ${name}.`));
}
