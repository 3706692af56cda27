import { hub } from "./hub.ts";
import { about, Query } from "./query.ts";

export const failedTasks = new Query({
  load: () => hub.call("tasks.list", { state: "failed", open: true, limit: 100 }),
  staleAfter: about("backlog."),
});

export const queues = new Query({
  load: () => hub.call("mailman.roles"),
  staleAfter: about("task.", "role.", "agent.offline"),
});
