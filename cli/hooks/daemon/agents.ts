import { isDeepStrictEqual } from "node:util";
import { isRunning } from "../../hub/lock.ts";
import { findClientPid } from "../processes.ts";
import { type CallerReply, type CallerRequest, type HookRequest, WAKE_WITHIN_MS } from "../protocol.ts";
import { isInheritedName } from "../roster.ts";
import { Agent } from "./agent.ts";
import { EDIT_CLAIM_MS } from "./edit-claims.ts";
import { nameAfter, savedName, saveName, subagentName } from "./names.ts";
import { Turns } from "./turns.ts";

const MAX_AGENTS = 500;
const MAX_ANNOUNCED_CALLS = 200;

const keyOf = ({ client, session }: HookRequest): string => `${client} ${session}`;

/** The agents that the daemon holds. */
export class Agents {
  readonly #byName = new Map<string, Agent>();
  /** Those whose name the user chose. Other processes may be the same agent, so it is never unregistered. */
  readonly #named = new WeakSet<Agent>();
  /** The name of each session that has a live agent. */
  readonly #names = new Map<string, { name: string; isChosen: boolean }>();
  readonly #turns = new WeakMap<Agent, Turns>();
  readonly #endings = new Map<string, Promise<void>>();
  /** Calls of the hub's tools that a hook has seen and no bridge has asked about yet. */
  #announced: { agent: Agent; tool: string; args: unknown }[] = [];

  get size(): number {
    return this.#byName.size + this.#endings.size;
  }

  find(request: HookRequest): Agent | undefined {
    const name = this.#names.get(keyOf(request))?.name;
    return name === undefined
      ? undefined
      : this.#byName.get(request.subagent ? subagentName(name, request.subagent) : name);
  }

  /** The agents that are not subagents. */
  get main(): Agent[] {
    return [...this.#byName.values()].filter(({ parent }) => !parent);
  }

  turnsOf(agent: Agent): Turns {
    const turns = this.#turns.get(agent) ?? new Turns(agent.kind);
    this.#turns.set(agent, turns);
    return turns;
  }

  othersThan(agent: Agent): Agent[] {
    return [...this.#byName.values()].filter((each) => each !== agent);
  }

  siblingsOf(agent: Agent): Agent[] {
    return [...this.#byName.values()].filter((each) => agent.parent && each.parent === agent.parent && each !== agent);
  }

  /** Any hook brings its agent to life: the one for its start may have run before setup, or under another daemon. */
  async hearFrom(request: HookRequest): Promise<Agent> {
    const parent = request.subagent && (await this.hearFrom({ ...request, subagent: undefined }));
    const session = this.#names.get(keyOf(request)) ?? this.#nameSession(request);
    const name = request.subagent ? subagentName(session.name, request.subagent) : session.name;
    await this.#endings.get(name);
    const known = this.#byName.get(name);
    if (!known && this.#byName.size >= MAX_AGENTS) {
      throw new Error(`the limit of ${MAX_AGENTS} agents on one machine is reached`);
    }
    const agent = known ?? new Agent(name, request.client, parent);
    this.#byName.set(name, agent);
    if (session.isChosen && !parent) this.#named.add(agent);
    const hasLostClient = agent.clientPid !== undefined && !isRunning(agent.clientPid);
    if (!known || hasLostClient || request.phase === "start") {
      agent.livesIn(parent ? parent.clientPid : findClientPid(request.parent));
    }
    agent.session = request.session;
    agent.cwd = request.cwd;
    agent.heardAt = Date.now();
    return agent;
  }

  /** Ends an agent and its subagents. */
  async end(agent: Agent): Promise<void> {
    const ended = [...this.#byName.values()].filter((each) => each === agent || each.parent === agent);
    this.#announced = this.#announced.filter((call) => !ended.includes(call.agent));
    for (const [key, { name }] of this.#names) if (name === agent.name) this.#names.delete(key);
    await Promise.all(
      ended.map((each) => {
        this.#turns.get(each)?.close();
        const ending = each.end(!this.#named.has(each)).finally(() => this.#endings.delete(each.name));
        this.#byName.delete(each.name);
        this.#endings.set(each.name, ending);
        return ending;
      }),
    );
  }

  async endAll(): Promise<void> {
    await Promise.all(this.main.map((agent) => this.end(agent)));
  }

  /** A client that is killed runs no hook, and the one for a subagent's stop does not always come. */
  endTheLost(): void {
    for (const agent of this.#byName.values()) {
      const { clientPid, parent, heardAt } = agent;
      const isSilent = Date.now() - heardAt > (parent || clientPid === undefined ? EDIT_CLAIM_MS : WAKE_WITHIN_MS);
      if (isSilent || (clientPid !== undefined && !isRunning(clientPid))) void this.end(agent);
    }
  }

  announce(agent: Agent, tool: string, args: unknown): void {
    this.#announced = [...this.#announced, { agent, tool, args }].slice(-MAX_ANNOUNCED_CALLS);
  }

  /** Forgets the calls that an agent announced and never made, as when the user refused them. */
  withdraw(agent: Agent): void {
    this.#announced = this.#announced.filter((call) => call.agent !== agent);
  }

  /** The agent that announced the call, or else the one in the bridge's client that was heard from last. */
  findCaller({ clientPid, tool, args }: CallerRequest): CallerReply {
    const isNear = (agent: Agent): boolean => clientPid !== undefined && agent.clientPid === clientPid;
    const near = this.main.filter(isNear);
    // An editor's window runs hooks and servers from different processes.
    const isCandidate = (agent: Agent): boolean =>
      near.length > 0 ? isNear(agent) : this.turnsOf(agent.parent ?? agent).isInEditor;
    const call = this.#announced.findLast(
      (each) => isCandidate(each.agent) && each.tool === tool && isDeepStrictEqual(each.args, args),
    );
    this.#announced = this.#announced.filter((each) => each !== call);
    const agent = call?.agent ?? near.sort((a, b) => b.heardAt - a.heardAt)[0];
    return { agent: agent?.name, cwd: agent?.cwd, present: [...this.#byName.keys()] };
  }

  /** Names a session after the user's choice, or the terminal that it goes on in, or its own id. */
  #nameSession(request: HookRequest): { name: string; isChosen: boolean } {
    const clientPid = findClientPid(request.parent);
    const chosen = request.name?.trim();
    const isChosen = !!chosen && !isInheritedName(chosen, clientPid);
    const session = { name: isChosen ? chosen : this.#takeName(request, clientPid), isChosen };
    this.#names.set(keyOf(request), session);
    return session;
  }

  /** Ends the agents that this session follows in its client's process, and gives the name that is then its own. */
  #takeName(request: HookRequest, clientPid: number | undefined): string {
    const saved = savedName(request);
    const near = this.main.filter(
      (each) => clientPid !== undefined && each.clientPid === clientPid && each.kind === request.client,
    );
    const leaving = near.filter((each) => this.turnsOf(each).isLeaving);
    const idle = near.filter((each) => !this.turnsOf(each).isWorking);
    // Where one process has several sessions, there is no telling which of them a new one follows.
    const followed = request.continues ? (leaving.at(-1) ?? (near.length === 1 ? idle[0] : undefined)) : undefined;
    const earlier = followed ?? idle.find(({ name }) => name === saved);
    // Only the one whose name goes on still answers for its uncommitted work.
    for (const each of leaving) if (each !== earlier) each.recorder.close();
    for (const each of new Set([...leaving, ...(earlier ? [earlier] : [])])) void this.end(each);
    // The session is resumed while the terminal that it began in still has its name.
    const isTaken = !earlier && this.#byName.has(saved);
    const name = earlier?.name ?? (isTaken ? nameAfter({ ...request, session: request.session + saved }) : saved);
    if (name !== saved) saveName(request, name);
    return name;
  }
}
