// A small workspace with some of everything, made by calls alone, so that it serves in workerd and in Node.

const YEAR_SECONDS = 365 * 24 * 3600;
const CHART = "R0lGODlhAQABAIAAADNmmQAAACH5BAAAAAAALAAAAAABAAEAAAICRAEAOw==";

async function talk(call) {
  const skills = [{ id: "sql", name: "SQL", tags: ["db"] }];
  await call("agents.register", {
    name: "coder",
    capabilities: ["code"],
    metadata: { n: 1 },
    skills,
    channels: ["dev"],
  });
  await call("agents.register", { name: "tester", channels: ["dev", "old"] });
  await call("agents.register", { name: "retired" });
  await call("agents.unregister", { as: "retired" });
  await call("agents.status", { as: "coder", status_text: "on the parser" });
  await call("agents.label", { agent: "coder", label: "Parser" });
  await call("channels.archive", { as: "tester", channel: "old" });
  const root = await call("messages.send", { as: "coder", channel: "dev", content: "The café parser is red" });
  const reply = await call("messages.reply", { as: "tester", id: root.id, content: "Looking" });
  await call("messages.edit", { as: "tester", id: reply.id, content: "Looking now 👀" });
  await call("messages.react", { as: "coder", id: reply.id, reaction: "+1" });
  await call("messages.inbox", { as: "tester" });
  await call("messages.send", { as: "coder", to: "tester", content: "Still unread", importance: "high" });
  await call("messages.broadcast", { as: "coder", content: "For everyone" });
  const attachments = [
    { name: "chart.gif", base64: CHART },
    { name: "test.log", text: "1 failed\n" },
  ];
  const proof = await call("messages.send", {
    as: "coder",
    to: "tester",
    content: "Proof",
    ack_required: true,
    attachments,
  });
  await call("messages.ack", { as: "tester", id: proof.id });
  await call("feed.post", { as: "coder", type: "commit", target: "main", preview: "Fix the parser" });
  return { root: root.id, proof };
}

async function work(call) {
  await call("mailman.offer", { name: "build", worker: "runner", retry: { maxAttempts: 1 }, lease_ms: 86_400_000 });
  const start = async (task_id) => {
    await call("mailman.assign", { as: "coder", role: "build", task_id, payload: { target: task_id } });
    const [{ packet, lease }] = await call("mailman.take", { role: "build", worker: "runner" });
    return { id: packet.packetId, lease, worker: "runner" };
  };
  const done = await start("done");
  await call("mailman.reply", { ...done, payload: { ok: true } });
  await call("mailman.fail", { ...(await start("dead")), message: "No compiler" });
  await start("running");
  await call("mailman.assign", { as: "coder", role: "build", task_id: "queued" });
  const packet = {
    packetId: "nightly",
    taskId: "nightly",
    type: "task.assign",
    sender: "coder",
    target: "build",
    timestamp: new Date(0).toISOString(),
    payload: {},
  };
  await call("mailman.schedule", { id: "nightly", packet, deliver_at: Date.UTC(2200, 0) });
  return done.id;
}

async function change(call) {
  const place = { repository: "example.com/shop", folder: "/work/shop", branch: "parser" };
  await call("work.set", { as: "coder", ...place, client: "claude", state: "needs_you", title: "Fix the parser" });
  for (const [tree, agent] of Object.entries({ one: "coder", two: "tester" })) {
    const hunks = [{ start: 3, removed: 1, added: 1, hash: `${tree.length}${agent.length}00` }];
    const files = [{ path: "src/parser.ts", authors: [agent], base: "ba5e", content: hunks[0].hash, hunks }];
    await call("work.report", { ...place, tree, machine: tree, files });
  }
  const scope = { repository: place.repository, tree: "one" };
  await call("claims.acquire", { as: "coder", resources: ["docs/**", "release"], ...scope, ttl_seconds: YEAR_SECONDS });
}

async function plan(call) {
  const tasks = [
    { id: "schema", text: "Design the schema", paths: ["db/**"] },
    { text: "Write the API", after: ["schema"], to: "tester", priority: "high" },
  ];
  await call("tasks.import", { tasks, repository: "example.com/shop" });
  const { id, lease } = await call("tasks.take", { agent: "coder" });
  await call("tasks.finish", { agent: "coder", id, lease, result: { tables: 3 } });
  await call("tasks.add", { text: "Ship it", after: ["t2"] });
  await call("reports.post", { check: "disk", message: "Nearly full", details: { free: 1 } });
}

/**
 * Fills an empty workspace, and gives the reads that together show all of it. Those that are `timed` change as
 * time passes; those that are `local` ask about what no export holds.
 */
export async function fillWorkspace(call) {
  const { root, proof } = await talk(call);
  const donePacket = await work(call);
  await call("state.set", { as: "coder", namespace: "ci", key: "build", value: "red", idempotency_key: "first" });
  await call("state.set", { as: "coder", namespace: "locks", key: "db", value: "coder", ttl_seconds: YEAR_SECONDS });
  await call("claims.acquire", { as: "coder", resources: ["src/**"], reason: "parser", ttl_seconds: YEAR_SECONDS });
  await change(call);
  await plan(call);
  await call("rules.create", {
    as: "coder",
    name: "ship",
    when: { namespace: "ci", key: "build", changed_to: "green" },
    // biome-ignore lint/suspicious/noThenProperty: it is data, never a function
    then: { set: { key: "ship", value: "yes" } },
  });
  await call("indexes.replace", { name: "repo", candidates: ["src/parser.ts", "README.md"] });
  return [
    { name: "channels.list", input: { include_archived: true } },
    { name: "channels.members", input: { channel: "dev" } },
    { name: "messages.list", input: {} },
    { name: "messages.thread", input: { id: root } },
    { name: "messages.search", input: { q: "cafe" } },
    { name: "messages.unread", input: { agent: "tester" }, timed: true },
    ...proof.attachments.map(({ id }) => ({ name: "attachments.read", input: { id } })),
    { name: "state.list", input: { namespace: "ci" } },
    { name: "work.changes", input: {}, timed: true },
    { name: "work.conflicts", input: {}, timed: true },
    { name: "tasks.list", input: {}, timed: true },
    { name: "tasks.get", input: { id: "t1" } },
    { name: "reports.list", input: {} },
    { name: "rules.list", input: {} },
    { name: "mailman.get", input: { id: donePacket } },
    { name: "mailman.dead_letter", input: { id: (await call("mailman.dead_letters", {}))[0].packet.packetId } },
    { name: "mailman.schedules", input: {} },
    { name: "agents.list", input: { include_offline: true }, timed: true },
    { name: "state.list", input: { namespace: "locks" }, timed: true },
    { name: "claims.list", input: {}, timed: true },
    { name: "feed.list", input: {}, timed: true },
    { name: "mailman.list", input: {}, timed: true },
    { name: "mailman.task_trace", input: { id: "done" }, timed: true },
    { name: "mailman.roles", input: {}, timed: true, local: true },
    { name: "indexes.match", input: { name: "repo", query: "prs" }, local: true },
  ];
}
