// What hooks and bridges say to the daemon over its local socket, one line of JSON each way.
import { HOUR_MS } from "../../schema/time.ts";
import type { FileEdit, FileRead } from "../tree/access.ts";

/** The points in an agent's work at which its client runs a hook. `needs-you` is a permission prompt or a question. */
export type HookPhase =
  | "start"
  | "prompt"
  | "before-tool"
  | "after-tool"
  | "needs-you"
  | "stop"
  | "idle"
  | "subagent-start"
  | "subagent-stop"
  | "end";

/** What a tool is about to do, as far as it concerns other agents. */
export type Action =
  | { kind: "read"; files: FileRead[] }
  | { kind: "edit"; files: FileEdit[] }
  | { kind: "shell"; command: string; inBackground?: boolean }
  | { kind: "call"; tool: string; args: unknown };

/** A hook's input, alike for every client. */
export interface HookEvent {
  phase: HookPhase;
  client: string;
  session: string;
  subagent?: { id: string; type: string } | undefined;
  cwd: string;
  action?: Action | undefined;
  /** Pairs the hooks before and after one tool call, where the client gives an id. */
  callId?: string | undefined;
  /** After a tool call: it has failed. */
  hasFailed?: boolean;
  /** At a prompt: the start of what the user wrote. */
  prompt?: string | undefined;
  /** The client runs commands in a terminal that does not descend from its own process. */
  hasDetachedShell?: boolean;
  /** At a stop: the turn must end, as a stop hook has prolonged it already, or the user has cut it short. */
  mustStop?: boolean;
  /** At a stop: the user or an error has ended the turn. */
  isCutShort?: boolean;
  /** The client drops what this hook says, so mail and notices wait for the next. */
  isDeaf?: boolean | undefined;
  /** At an end or a start: the terminal goes on with another session, as after `/clear`. */
  continues?: boolean;
  /** The file in which the client records the session, a line of JSON for each entry. */
  transcript?: string | undefined;
  /** Those of the client's environment variables that its file in cli/clients asks for. */
  variables?: Record<string, string | undefined>;
}

export interface HookRequest extends HookEvent {
  kind: "hook";
  /** The hook's parent process, from which the client's is found. */
  parent: number;
  /** The name that the user has chosen for the agent. */
  name: string | undefined;
  /** `signalbox watch` has handed the agent its messages up to this id. */
  seen: number;
  isStrict: boolean;
  /** Which settings the hook is from. A client that reads several runs a hook from each. */
  origin: string;
  /** The time that the client gives for the event, which is the same in each of those hooks. */
  stamp: string | undefined;
}

export interface Verdict {
  /** Stops the tool, and tells the agent why. */
  refusal?: string;
  /** For the agent to read. */
  context?: string | undefined;
  /** For the user to read. */
  warning?: string;
}

/** A bridge asks which agent is making a tool call. */
export interface CallerRequest {
  kind: "caller";
  clientPid: number | undefined;
  tool: string;
  args: unknown;
}

export interface CallerReply {
  agent: string | undefined;
  cwd: string | undefined;
  /** All the agents that the daemon holds. */
  present: string[];
}

/** The hook's second line, once it has printed the verdict. Only then is mail marked as read. */
export const PRINTED = "printed";

/** Wakes a client that takes a message for its user's. A hook then brings the mail, marked as a peer's words. */
export const NUDGE = "Signalbox: mail or a task has come for you. If it is not shown here, call comm_inbox.";

/** How long an idle agent can be woken, and how long a silent one is kept. */
export const WAKE_WITHIN_MS = 24 * HOUR_MS;

/** What becomes of a tool call or a commit when claims cannot be checked. */
export function unchecked(cause: string, isStrict: boolean): Verdict {
  const lead = `Signalbox could not check other agents' claims: ${cause.replace(/\.$/, "")}.`;
  if (!isStrict) return { warning: `${lead} Going ahead unguarded.` };
  return {
    refusal: `${lead} Strict mode is on, so this is refused. Try again, or have the user run "signalbox doctor".`,
  };
}

export const isStrictMode = (hasFlag: boolean): boolean =>
  hasFlag || /^(?:1|true|yes|on)$/i.test(process.env.SIGNALBOX_STRICT ?? "");
