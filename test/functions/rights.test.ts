// Generated from the table: every operation and route, at every door, for every kind of caller.
import { describe, expect, it } from "vitest";
import { app } from "../../functions/edge/app.ts";
import { ROLES } from "../../schema/operation.ts";
import { ALL_OPERATIONS, PLAIN_ROUTES } from "../../schema/operations.ts";
import { operator, useClosedHub, using, workspaceOf } from "./support/closed.ts";
import { askRoute, doorsTo, inputFrom, variantsOf } from "./support/walk.ts";

useClosedHub();

function verdictOn(text) {
  if (text.includes("UNAUTHORIZED")) return "stranger";
  if (text.includes("INTERNAL_ERROR")) return "crash";
  return /needs the role \w+, and yours is/.test(text) ? "forbidden" : "allowed";
}

const verdictFor = (role, access) => (ROLES.indexOf(role) >= ROLES.indexOf(access) ? "allowed" : "forbidden");

/** Some operations end their caller's login or agent, or erase everything. */
async function restore(caller, owner) {
  if ((await caller.ask("GET", "/api/whoami")).status === 401) await caller.logInAgain();
  if ((await caller.ask("GET", `/api/agents/${caller.agent}`)).body.status === "online") return;
  const setRole = (role) =>
    caller.role === "observer" && owner.call("identities.set_role", { name: caller.name, role });
  await setRole("member");
  await using(caller.token).call("agents.register", { name: caller.agent });
  await setRole("observer");
}

/** MCP calls are made as an agent, so even the observer has one, from its time as a member. */
async function callerWith(role, owner) {
  const caller = Object.assign(await owner.add(`the-${role}`, role), { role, agent: `${role}-agent` });
  await restore(caller, owner);
  return caller;
}

async function strangers() {
  const owner = await workspaceOf("acme");
  const revoked = await owner.add("gone", "owner");
  await owner.call("identities.revoke", { name: "gone" });
  return { "no token": using(undefined), "a revoked token": revoked, "the admin token": operator };
}

describe("every operation, at every door", () => {
  it.each(ROLES)("lets the role %s do what the table says, and no more", async (role) => {
    const owner = await workspaceOf("acme");
    const caller = await callerWith(role, owner);
    for (const [name, operation] of ALL_OPERATIONS) {
      const expected = verdictFor(role, operation.access);
      for (const [door, run] of Object.entries(doorsTo(name, operation))) {
        const text = await run(caller, {});
        if (door === "MCP" && operation.secret) expect(text).toContain("FORBIDDEN");
        else expect.soft(verdictOn(text), `${name} by ${door}: ${text.slice(0, 200)}`).toBe(expected);
        if (expected === "allowed" && operation.effect !== "read" && !text.includes("VALIDATION_ERROR"))
          await restore(caller, owner);
      }
    }
  });

  it("refuses no token, a revoked one and the admin token", async () => {
    for (const [who, caller] of Object.entries(await strangers())) {
      for (const [name, operation] of ALL_OPERATIONS) {
        for (const [door, run] of Object.entries(doorsTo(name, operation))) {
          if (door === "MCP" && operation.secret && who === "a revoked token") continue;
          expect.soft(verdictOn(await run(caller, {})), `${name} by ${door} with ${who}`).toBe("stranger");
        }
      }
    }
  });

  it("shows and changes nothing of a workspace for the owner of another, who knows its names", async () => {
    const ours = await workspaceOf("acme");
    await ours.call("agents.register", { name: "ada", capabilities: ["canary"] });
    await ours.call("channels.create", { channel: "work", description: "canary" });
    const { id } = await ours.call("messages.send", { channel: "work", content: "plan canary" });
    await ours.call("state.set", { key: "plan", value: "canary" });
    await ours.call("indexes.replace", { name: "repo", candidates: ["plan/canary.ts"] });
    const token = await ours.call("tokens.create", { name: "canary" });
    const offered = {
      ...{ agent: ["ada"], to: ["ada"], channel: ["work"], name: ["repo"], id: [id, token.id], role: ["observer"] },
      ...{ namespace: ["default"], key: ["plan"], q: ["plan"], query: ["plan"], value: ["x"], content: ["x"] },
    };
    const reads = ALL_OPERATIONS.filter(([, { effect }]) => effect === "read");
    const showing = async (caller) => {
      const answers = await Promise.all(
        reads.map(([name, operation]) => caller.ask("POST", `/api/call/${name}`, variantsOf(operation, offered)[0])),
      );
      return answers.filter(({ text }) => text.includes("canary")).length;
    };
    const [shown, { seq }] = [await showing(ours), await ours.call("workspace.stats")];
    expect(shown).toBeGreaterThan(10);

    const theirs = await workspaceOf("other");
    const caller = await callerWith("owner", theirs);
    for (const [name, operation] of ALL_OPERATIONS) {
      for (const [door, run] of Object.entries(doorsTo(name, operation))) {
        const text = await run(caller, inputFrom(operation.input, offered));
        expect.soft(text, `${name} by ${door}`).not.toContain("canary");
        if (operation.effect !== "read" && !/VALIDATION_ERROR|NOT_FOUND/.test(text)) await restore(caller, theirs);
      }
    }
    for (const { route, parameters } of PLAIN_ROUTES) {
      expect.soft((await askRoute(caller, route, inputFrom(parameters, offered))).text, route).not.toContain("canary");
    }
    expect([await showing(ours), (await ours.call("workspace.stats")).seq]).toEqual([shown, seq]);
  });
});

describe("every other route", () => {
  it("lets in those whom the table says, and nobody else", async () => {
    const callers = await strangers();
    const owner = await workspaceOf("team");
    for (const role of ROLES) callers[role] = await owner.add(`the-${role}`, role);
    for (const { route, access, parameters } of PLAIN_ROUTES) {
      const input = inputFrom(parameters, { operation: ["agents.list"], name: ["acme"] });
      for (const [who, caller] of Object.entries(callers)) {
        const { status } = await askRoute(caller, route, input);
        const verdict = { 401: "stranger", 403: "forbidden", 500: "crash" }[status] ?? "allowed";
        let expected = "stranger";
        if (access === "anyone" || (access === "operator" && caller === operator)) expected = "allowed";
        else if (access !== "operator" && ROLES.includes(who)) expected = verdictFor(who, access);
        expect.soft(verdict, `${route} with ${who}`).toBe(expected);
      }
    }
  });

  it("is in the table, or refuses a caller with no token", async () => {
    const open = PLAIN_ROUTES.filter(({ access }) => access === "anyone").map(({ route }) => route);
    const served = app.routes.filter(({ method }) => method !== "ALL").map(({ method, path }) => `${method} ${path}`);
    expect(served).toEqual(expect.arrayContaining(open));
    for (const route of served.filter((each) => !open.includes(each))) {
      const { status } = await askRoute(using(undefined), route, { operation: "agents.list" });
      expect.soft(status, route).toBe(401);
    }
  });
});
