import type * as z from "zod";
import type { Message } from "../../schema/messages.ts";
import type { InputOf, OperationName, OutputOf } from "../../schema/operations.ts";
import type { WorkChange, WorkConflict } from "../../schema/work.ts";
import type { Client } from "../client/index.ts";

type Call = <Name extends OperationName>(
  name: Name,
  input: InputOf<Name>,
  options?: { signal?: AbortSignal },
) => Promise<OutputOf<Name>>;

/** The folder that an agent works in. */
export interface WorkingTree {
  /** Turns paths as the agent spells them into a claim's resources. */
  toResources(texts: readonly string[]): string[];
  /** Nothing outside git. */
  scope(): Promise<{ repository: string; tree: string } | undefined>;
  survey(): Promise<{ changes: WorkChange[]; conflicts: WorkConflict[] } | undefined>;
  /** Gives the files whose uncommitted work is now the agent's. */
  adopt(paths: readonly string[], agent: string): Promise<string[]>;
}

/** How the tools reach a workspace: from inside the Worker, or over the stdio bridge's socket. */
export interface Connection {
  call: Call;
  /** An inbox read that may wait, in whichever way costs this connection least. */
  inbox(input: InputOf<"messages.inbox">, options?: { signal?: AbortSignal }): Promise<Message[]>;
  /** The agent that this connection is, if it is one. */
  readonly agent: string | undefined;
  /** Nothing is remembered between calls, so each names its agent with `as`. */
  readonly isStateless: boolean;
  /** Hooks claim this agent's files for it. */
  readonly hasHooks?: boolean;
  /** The connection of the agent that makes this call. A client's conversations and subagents share one bridge. */
  forCall?(tool: string, args: unknown): Promise<Connection>;
  /** Lets a connection change what a tool asks to register, as hooks do to give an agent one identity. */
  register?(input: InputOf<"agents.register">): Promise<OutputOf<"agents.register">>;
  /** Only a bridge knows the agent's repository. */
  readonly tree?: WorkingTree;
  /** Reads a file to attach, of at most `maxBytes`. Only a bridge is on the agent's machine. */
  readFile?(path: string, maxBytes?: number): Promise<Uint8Array>;
  /** Only a bridge has a client, whose socket can wait for a push while the workspace sleeps. */
  readonly client?: Client;
}

/** One tool call. Its `call` and `inbox` act as the calling agent, and end when the client cancels. */
export interface Turn extends Pick<Connection, "call" | "inbox"> {
  connection: Connection;
  /** The calling agent's name. */
  agent: string;
  /** The trace that the client's call belongs to. */
  traceparent?: string | undefined;
}

/** A tool is a flat, short face for some operations. Their rules stay in the hub. */
export interface Tool<Input extends z.ZodObject = z.ZodObject> {
  name: string;
  description: string;
  input: Input;
  /** By default it writes, and destroys nothing that is not the calling agent's own. */
  hints?: { readOnlyHint: true } | { destructiveHint: true };
  /** Repeating a call would do its work twice, so `idempotency_key`, which every tool takes, is listed. */
  isRetriedByKey?: boolean;
  /** A sentence to follow its answer. */
  advice?(connection: Connection): string | undefined;
  /** Its answers can hold what other agents wrote. */
  showsPeerText?: boolean;
  /** Whether this call works before the agent has registered. */
  isOpenToAll?(input: z.output<Input>): boolean;
  run(turn: Turn, input: z.output<Input>): Promise<unknown>;
}

export const tool = <Input extends z.ZodObject>(definition: Tool<Input>): Tool<Input> => definition;

/** The shortest time-out of a known client is 60 s. */
export const MAX_WAIT_MS = 45_000;

/** For a tool's optional argument that the chosen action needs. The hub then names it if it is missing. */
export const needed = <Value>(value: Value | undefined): Value => value as Value;
