// What Signalbox must know about an agent client. The hook script loads every client at every tool call, so their
// files describe settings and leave the editing to cli/setup.
import type { HookEvent, HookPhase, Verdict } from "../hooks/protocol.ts";

export type Fields = Record<string, unknown>;

/** What a tool does. `replace` writes a whole file, and `background` starts a command that outlives the call. */
export type ToolKind = "read" | "edit" | "replace" | "delete" | "patch" | "shell" | "background" | "question";

/** How a client starts the MCP bridge. */
export interface Server {
  command: string;
  args: string[];
}

/** The commands that go into a client's settings. */
export interface Commands {
  server: Server;
  /** Runs the hook script in the system's shell. */
  hook: string;
  powershell: string;
  /** Runs the hook script, which waits until the agent should be woken and then exits with 2. */
  wake: string;
}

export interface JsonSettings {
  format: "json";
  path: string;
  /** It is not for committing, and is written only in a repository's main worktree. */
  isLocal?: boolean;
  /** Our entry in the map of MCP servers named `key`. The user may change what is in `defaults`. */
  server?: { key: string; entry: object; defaults?: Fields };
  /** Our entry in the list of each event, under "hooks". */
  hooks?: Record<string, Fields>;
  /** Items that lists must have, by the lists' dotted paths. */
  lists?: Record<string, string[]>;
  /** Values without which the client refuses the file. */
  required?: Fields;
  /** Values that a new file starts with, because the client would otherwise rewrite it to add them. */
  initial?: Fields;
}

export type Settings =
  | JsonSettings
  /** A server under `mcp_servers`, whose `approved` tools need no confirmation. */
  | { format: "toml"; path: string; server: Server; approved: string[] }
  /** A file that is all ours. */
  | { format: "plugin"; path: string; text: string };

/** A session, as the daemon knows it. */
export interface Session {
  event: HookEvent;
  /** The command line of the client's process, as far as the system shows it. */
  args: string[];
}

export interface AgentClient {
  title: string;
  programs: string[];
  /** What the user must still do before the settings take effect. */
  nextStep: string;
  /** The folder of the user's own settings. */
  userFolder(): string;
  /** Its files in the repository at `project`, or else the user's. The one with the hooks comes last. */
  settings(commands: Commands, project: string | undefined): Settings[];
  /** The setting, by its dotted path, and the value with which a user switches all hooks off. */
  offSwitch?: [string, boolean];

  events: Record<string, HookPhase>;
  tools: Record<string, ToolKind>;
  /** Environment variables that `isHeadless` and `wake` need. */
  variables?: string[];
  /** Whether it is this client that runs a hook from the settings of the client `other`. */
  runsHookOf?(other: string, payload: Fields): boolean;
  /** Corrects what was read from a payload in the usual way. Gives nothing for an event that is to be ignored. */
  refine?(event: HookEvent, payload: Fields): HookEvent | undefined;
  /** Gives nothing where the client has no way to hear this. */
  answer(verdict: Verdict, phase: HookPhase, eventName: string): Fields | undefined;
  /** Answers an event that does not concern the daemon. */
  answerAtOnce?(payload: Fields): Fields | undefined;
  /** It refuses a tool call whose hook fails. */
  refusesOnFailure?: boolean;
  /** It ignores what a hook says at a session's start, so the briefing comes with the first prompt. */
  isBriefedAtPrompt?: boolean;

  /** Whether the session is one run whose last answer is its output. Mail neither prolongs nor wakes such a run. */
  isHeadless?(session: Session): boolean;
  /** Whether an entry of its transcript shows that a turn has ended, for the endings at which no hook runs. */
  endsTurn?(entry: Fields): boolean;
  /** What a hook that waits may give it: the mail itself, or only a nudge if that arrives as the user's message. */
  wakingHookGives?: "mail" | "nudge";
  /** After an interrupted turn it keeps a message from outside until its user has had another turn. */
  isPausedByInterrupt?: boolean;
  /** Gives the function that sends an idle session a message from outside, if this session can be reached. */
  waker?(session: Session): ((text: string) => Promise<void>) | undefined;
}

/** The tools that setup allows. `comm_hub` can erase a workspace, so the client keeps asking about it. */
export const ALLOWED_TOOLS = "register agents send inbox poll channel state search claim task find"
  .split(" ")
  .map((name) => `comm_${name}`);

/** The time-out that setup gives a hook. */
export const HOOK_TIMEOUT_S = 60;

/** The settings of each event's hook. A session's end keeps the client's own short time-out. */
export function hookEntries(
  { events, tools }: Pick<AgentClient, "events" | "tools">,
  entry: (settings: { matcher?: string; seconds?: number }, event: string) => Fields,
): Record<string, Fields> {
  const guarded = Object.keys(tools).filter((name) => tools[name] !== "read");
  const matcher = `^(${guarded.join("|")}|.*comm_[a-z]+)$`;
  return Object.fromEntries(
    Object.entries(events).map(([event, phase]) => [
      event,
      entry(
        { ...(phase === "before-tool" && { matcher }), ...(phase !== "end" && { seconds: HOOK_TIMEOUT_S }) },
        event,
      ),
    ]),
  );
}

export const hasPromptOption = ({ args }: Session): boolean => args.some((arg) => /^(?:-p|--prompt)(?:=|$)/.test(arg));
