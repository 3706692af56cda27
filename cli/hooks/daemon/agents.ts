import { isDeepStrictEqual } from "node:util";
import { LIMITS } from "../../../schema/limits.ts";
import { isRunning } from "../../hub/lock.ts";
import { tagOf } from "../conflicts.ts";
import { findClientPid } from "../processes.ts";
import { type CallerReply, type CallerRequest, type HookRequest, WAKE_WITHIN_MS } from "../protocol.ts";
import { Agent } from "./agent.ts";
import { EDIT_CLAIM_MS } from "./edit-claims.ts";

const MAX_AGENTS = 500;
const MAX_ANNOUNCED_CALLS = 200;

const mainName = ({ name, client, session }: HookRequest): string => name?.trim() ?? `${client}-${tagOf(session)}`;

/** The same for a session wherever and whenever it is resumed. */
function nameOf(request: HookRequest): string {
  if (!request.subagent) return mainName(request);
  const { type, id } = request.subagent;
  const suffix = `.${type
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .slice(0, 16)}-${tagOf(id)}`;
  return mainName(request).slice(0, LIMITS.nameLength - suffix.length) + suffix;
}

/** The agents that the daemon holds. */
export class Agents {
  readonly #byName = new Map<string, Agent>();
  /** Those whose name the user chose. Other processes may be the same agent, so it is never unregistered. */
  readonly #named = new WeakSet<Agent>();
  readonly #endings = new Map<string, Promise<void>>();
  /** Calls of the hub's tools that a hook has seen and no bridge has asked about yet. */
  #announced: { agent: Agent; tool: string; args: unknown }[] = [];

  get size(): number {
    return this.#byName.size + this.#endings.size;
  }

  find(request: HookRequest): Agent | undefined {
    return this.#byName.get(nameOf(request));
  }

  siblingsOf(agent: Agent): Agent[] {
    return [...this.#byName.values()].filter((each) => agent.parent && each.parent === agent.parent && each !== agent);
  }

  /** Any hook brings its agent to life: the one for its start may have run before setup, or under another daemon. */
  async hearFrom(request: HookRequest): Promise<Agent> {
    const parent = request.subagent && (await this.hearFrom({ ...request, subagent: undefined }));
    const name = nameOf(request);
    await this.#endings.get(name);
    const known = this.#byName.get(name);
    if (!known && this.#byName.size >= MAX_AGENTS) {
      throw new Error(`the limit of ${MAX_AGENTS} agents on one machine is reached`);
    }
    const agent = known ?? new Agent(name, request.client, parent);
    this.#byName.set(name, agent);
    if (request.name && !parent) this.#named.add(agent);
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
    await Promise.all(
      ended.map((each) => {
        const ending = each.end(!this.#named.has(each)).finally(() => this.#endings.delete(each.name));
        this.#byName.delete(each.name);
        this.#endings.set(each.name, ending);
        return ending;
      }),
    );
  }

  async endAll(): Promise<void> {
    await Promise.all([...this.#byName.values()].filter(({ parent }) => !parent).map((agent) => this.end(agent)));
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
    const near = [...this.#byName.values()].filter((agent) => isNear(agent) && !agent.parent);
    // Cursor's window runs hooks and servers from different processes.
    const isCandidate = (agent: Agent): boolean => (near.length > 0 ? isNear(agent) : agent.kind === "cursor");
    const call = this.#announced.findLast(
      (each) => isCandidate(each.agent) && each.tool === tool && isDeepStrictEqual(each.args, args),
    );
    this.#announced = this.#announced.filter((each) => each !== call);
    const agent = call?.agent ?? near.sort((a, b) => b.heardAt - a.heardAt)[0];
    return { agent: agent?.name, cwd: agent?.cwd, present: [...this.#byName.keys()] };
  }
}
