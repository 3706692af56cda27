// What the agents do, and how each call is written down as a step of the model.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../../schema/errors.ts";
import { COVERS, TASK_PATHS } from "./model.ts";

/** The leases of the first role run out all the time. Those of the second never do, so each must be honoured. */
export const LEASE_MS = { chores: 1000, projects: 3_600_000 };
const ROLES = Object.keys(LEASE_MS);
export const KEYS = ["k1", "k2"];

/** Gives a function that picks from a list, the same way for the same seed. */
export function picker(seed) {
  let count = 0;
  return (list) => list[createHash("sha256").update(`${seed}/${count++}`).digest().readUInt32BE() % list.length];
}

/** Steps, on a clock that ticks once for each start and end. */
export class History {
  steps = [];
  #time = 0;

  /** Makes a call, and records the steps that `describe` makes of its answer. */
  async record(call, describe) {
    const start = ++this.#time;
    const answer = await call();
    const steps = [describe(answer)].flat().map((step) => ({ start, end: ++this.#time, ...step }));
    this.steps.push(...steps);
    return steps;
  }

  /** Runs an action. A refusal ends it, and is recorded. */
  async attempt(action) {
    try {
      await action();
    } catch (error) {
      if (!(error instanceof Refusal) || error.code === "UNAVAILABLE") throw error;
      await this.record(
        () => error.message,
        (message) => ({ part: "refusal", kind: "refused", message }),
      );
    }
  }
}

const entryOf = (entry) => ({ value: entry?.value ?? null, version: entry?.version ?? 0 });

/** A conflict is an answer; any other refusal is a fault. */
const orConflict = (call) => call.catch((error) => (error.code === "CONFLICT" ? undefined : Promise.reject(error)));

export function actionsOf({ name, transport, names, history, pick }) {
  let count = 0;
  const unique = () => `${name}.${++count}`;
  const record = (operation, input, describe) =>
    history.record(() => orConflict(transport.call(operation, input)), describe);

  const planned = [];

  const actions = {
    send(to = pick(names), content = unique()) {
      return record("messages.send", { to, content }, ({ id }) => ({
        part: `mailbox/${to}`,
        kind: "send",
        content,
        id,
      }));
    },

    async read(limit = pick([1, 3, 20])) {
      const [{ contents }] = await record("messages.inbox", { limit }, (messages) => ({
        part: `mailbox/${name}`,
        kind: "read",
        limit,
        contents: messages.map(({ content }) => content),
      }));
      return contents.length;
    },

    async swap(key = pick(KEYS), value = unique()) {
      const part = `entry/${key}`;
      const [seen] = await record("state.get", { key }, (entry) => ({ part, kind: "get", current: entryOf(entry) }));
      const expected = seen.current.version;
      await record("state.cas", { key, expected_version: expected, value }, ({ swapped, current }) => ({
        part,
        kind: "swap",
        expected,
        value,
        swapped,
        current: entryOf(current),
      }));
    },

    async claim(resource = pick(Object.keys(COVERS)), mode = pick(["exclusive", "exclusive", "shared"])) {
      const part = "claims";
      const breaks = transport.longBreaks;
      const [{ id, fence, start }] = await record(
        "claims.acquire",
        { resources: [resource], mode, ttl_seconds: 3600 },
        (claim) => ({
          part,
          kind: "acquire",
          resource,
          mode,
          id: claim?.id,
          fence: claim?.fence,
        }),
      );
      if (fence === undefined) return;
      const write = () =>
        record("state.set", { key: "fenced", value: unique(), fence }, (entry) => ({
          part,
          kind: "write",
          fence,
          accepted: !!entry,
        }));
      await write();
      // A claim that is no longer there has ended at some unknown time since it was asked for.
      await record("claims.release", { id }, ({ released }) => ({
        part,
        kind: "end",
        fence,
        mayLapse: transport.longBreaks !== breaks,
        ...(!released && { lapsed: true, start }),
      }));
      if (pick([true, false, false])) await write();
    },

    async plan(path = pick(Object.keys(TASK_PATHS)), after = planned.slice(-2).filter(() => pick([true, false]))) {
      const describe = ({ id }) => ({ part: "backlog", kind: "add", id, after, path });
      const [{ id }] = await record("tasks.add", { text: unique(), after, paths: [path] }, describe);
      planned.push(id);
    },

    async takeTask() {
      const breaks = transport.longBreaks;
      const [taken] = await record("tasks.take", { lease_ms: LEASE_MS.projects }, (task) =>
        task ? { part: "backlog", kind: "begin", id: task.id, lease: task.lease } : [],
      );
      if (!taken) return false;
      const { part, id, lease, start } = taken;
      await record("tasks.finish", { id, lease }, (task) => ({
        ...{ part, kind: "finish", id, lease, mayLapse: transport.longBreaks !== breaks },
        ...(!task && { lapsed: true, start }),
      }));
      return true;
    },

    /** Does all that is left. Nothing then waits for these tasks, which retention may remove. */
    async drain() {
      while (await actions.takeTask());
      planned.length = 0;
      await record("tasks.list", { open: true }, ({ length }) => ({ part: "backlog", kind: "drained", left: length }));
    },

    assign(task = unique()) {
      return record("mailman.assign", { role: pick(ROLES), task_id: task }, () => ({
        part: `task/${task}`,
        kind: "assign",
      }));
    },

    async work(isLate = pick([true, ...Array(30).fill(false)]), role = pick(ROLES)) {
      const breaks = transport.longBreaks;
      const taken = await record("mailman.take", { role, limit: 2 }, (leases) =>
        leases.map(({ packet, lease }) => ({
          part: `task/${packet.taskId}`,
          kind: "take",
          id: packet.packetId,
          lease,
        })),
      );
      if (isLate && taken.length > 0) await sleep(LEASE_MS.chores * 1.2);
      for (const { part, id, lease } of taken) {
        const result = unique();
        await record("mailman.reply", { id, lease, payload: { result } }, (task) => ({
          part,
          kind: "reply",
          lease,
          result,
          accepted: !!task,
          mayLapse: role === "chores" || transport.longBreaks !== breaks,
        }));
      }
    },
  };
  return actions;
}
