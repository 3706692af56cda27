import type { Connection } from "../../lib/mcp/tool.ts";
import { askDaemon } from "../hooks/address.ts";
import type { CallerReply, CallerRequest } from "../hooks/protocol.ts";
import { BridgeConnection } from "./connection.ts";

const DAEMON_ANSWERS_WITHIN_MS = 5000;

/**
 * The bridge's own connection, which also finds out whose call each one is. Where hooks run, they have named the
 * agent already, and one bridge may serve several: the session after a `/clear`, or a subagent.
 */
export class CallerConnections extends BridgeConnection {
  readonly #hooked = new Map<string, BridgeConnection>();
  #latest: BridgeConnection | undefined;

  async forCall(tool: string, args: unknown): Promise<Connection> {
    const reply = await this.#ask({ kind: "caller", clientPid: this.clientPid, tool, args });
    // A daemon that has died knows nobody until the next hook runs.
    if (reply?.agent === undefined) return this.#latest ?? this;
    for (const [name, connection] of this.#hooked) {
      if (reply.present.includes(name) && connection.agent === name) continue;
      connection.close();
      this.#hooked.delete(name);
    }
    this.#latest = this.#hooked.get(reply.agent) ?? new BridgeConnection(reply.agent, undefined);
    this.#latest.hasHooks = true;
    this.#hooked.set(reply.agent, this.#latest);
    // The agent may have moved to a folder or a worktree, and some clients start their servers in the user's home.
    if (reply.cwd) this.#latest.cwd = reply.cwd;
    return this.#latest;
  }

  override close(): void {
    for (const connection of this.#hooked.values()) connection.close();
    super.close();
  }

  async #ask(request: CallerRequest): Promise<CallerReply | undefined> {
    try {
      const { reply, socket } = await askDaemon<CallerReply>(request, DAEMON_ANSWERS_WITHIN_MS);
      socket.destroy();
      return reply;
    } catch {
      return undefined;
    }
  }
}
