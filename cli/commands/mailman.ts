import type { Command } from "commander";
import { type OutputOf, Refusal } from "../../lib/client/index.ts";
import { cancelAll } from "../../lib/mailman/hub/remote-client.ts";
import { toOtlp } from "../../lib/mailman/rules/otlp.ts";
import type { RoleStatus, Task } from "../../schema/task-records.ts";
import { openClient } from "../connection.ts";
import { numberArgument } from "../input.ts";
import { addDeadLetterCommands } from "../mailman/dead-letters.ts";
import { doctor } from "../mailman/doctor.ts";
import { addSendCommand } from "../mailman/send.ts";
import { describeTimeline } from "../mailman/timeline.ts";
import { oneLine, print, table } from "../output.ts";
import { timeCell } from "../times.ts";

function describeStatus(url: string, { stats, roles, dead_letters }: OutputOf<"mailman.health">): string {
  const counts = {
    Roles: roles.length,
    Processed: stats.packetsProcessed,
    Failed: stats.packetsFailed,
    Retried: stats.packetsRetried,
    Dispatched: stats.packetsDispatched,
    Published: stats.packetsPublished,
    "Dead letters": `${dead_letters} now, ${stats.packetsDeadLettered} in all`,
  };
  const rows = Object.entries(counts).map(([name, count]) => [name, String(count)]);
  return table([["Running", `at ${url}`], ["Counting since", stats.startedAt ?? "no packet yet"], ...rows]);
}

function describeRoles(roles: RoleStatus[]): string {
  if (roles.length === 0)
    return "No roles. A process offers its own with runtime.connect(), and an agent with comm_task.";
  const rows = roles.map(({ name, workers, queued, running, retrying, dead, accepts, capabilities = [] }) => [
    name,
    ...[workers.length, queued, running, retrying, dead].map(String),
    oneLine(accepts.join(", "), 40),
    oneLine(capabilities.join(", "), 60),
  ]);
  return table([["ROLE", "WORKERS", "QUEUED", "RUNNING", "RETRYING", "DEAD", "ACCEPTS", "CAPABILITIES"], ...rows]);
}

function describeTasks(tasks: Task[]): string {
  if (tasks.length === 0) return 'No packets. Send one with "signalbox mailman send ROLE TEXT".';
  const rows = tasks.map(({ packet_id, task_id, sender, role, state, attempts, created_at }) =>
    [packet_id, task_id, sender, role, state, String(attempts), timeCell(created_at)].map((cell) => oneLine(cell, 40)),
  );
  return table([["PACKET", "TASK", "FROM", "ROLE", "STATE", "ATTEMPTS", "SENT"], ...rows]);
}

async function inspect(id: string, { otlp }: { otlp?: boolean }): Promise<void> {
  const client = openClient();
  const ofPacket = await client.call("mailman.trace", { id });
  const entries = ofPacket.length > 0 ? ofPacket : await client.call("mailman.task_trace", { id });
  if (entries.length === 0) throw new Refusal("NOT_FOUND", `No packet or task has the id ${id}.`);
  if (otlp) print(toOtlp(entries), (body) => JSON.stringify(body));
  else print(entries, describeTimeline);
}

export function addMailmanCommands(program: Command): void {
  const mailman = program.command("mailman").description("send tasks, and see what became of them");
  mailman
    .command("status")
    .description("count the hub's packets")
    .action(async () => {
      const client = openClient();
      print(await client.call("mailman.health"), (health) => describeStatus(client.url, health));
    });
  mailman
    .command("roles")
    .description("list the roles, with their workers and queues")
    .action(async () => print(await openClient().call("mailman.roles"), describeRoles));
  addSendCommand(mailman);
  mailman
    .command("list")
    .description("list the newest packets")
    .option("--role <name>", "only this role's")
    .option("--state <state>", "only those that are queued, running, completed and so on")
    .option("--limit <count>", "how many at most", numberArgument)
    .action(async (options) => print(await openClient().call("mailman.list", options), describeTasks));
  mailman
    .command("inspect")
    .description("show the timeline of a packet, or of a whole task")
    .argument("<id>")
    .option("--otlp", "print it as OTLP JSON")
    .action(inspect);
  mailman
    .command("cancel")
    .description("cancel a packet, or all of a task's that have not ended")
    .argument("<id>")
    .option("--reason <text>", "what its sender is told")
    .action(async (id: string, { reason }) =>
      print({ cancelled: await cancelAll(openClient(), id, reason) }, ({ cancelled }) => `Cancelled ${cancelled}.`),
    );
  addDeadLetterCommands(mailman);
  mailman.command("doctor").description("check the hub and its roles; exits with 1 if a check fails").action(doctor);
}
