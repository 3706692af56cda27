import { runChecks } from "../checks.ts";
import { openClient } from "../connection.ts";

export function doctor(): Promise<void> {
  const client = openClient();
  return runChecks({
    async hub() {
      const { dead_letters } = await client.call("mailman.health");
      return `answers at ${client.url}; dead letters: ${dead_letters}`;
    },
    async archive() {
      if (!(await client.call("mailman.health")).archive_failing) return "no move of traces to D1 has failed";
      throw new Error("D1 takes no traces, so they wait in the workspace. The hub's log says why.");
    },
    async workers() {
      const roles = await client.call("mailman.roles");
      const unattended = roles.filter(({ workers }) => workers.length === 0);
      const stuck = unattended.filter(({ queued, retrying }) => queued + retrying > 0).map(({ name }) => name);
      if (stuck.length > 0) throw new Error(`Packets wait for ${stuck.join(", ")}, and no worker is there. Start one.`);
      return `${roles.length - unattended.length} of ${roles.length} roles have one`;
    },
  });
}
