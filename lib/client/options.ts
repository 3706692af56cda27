import type { EventScope } from "../../schema/socket.ts";

/** A token, or a function that gives a current one. `renew` says that the last one was refused. */
export type TokenSource = string | ((options: { renew: boolean }) => string | Promise<string>);

/** Which hub a client calls, and as whom. */
export interface ClientOptions {
  /** The hub's address; by default the local hub's. */
  url?: string;
  token?: TokenSource | undefined;
  /** Calls are made as this agent, and `connect` registers or resumes it. */
  agent?: string | undefined;
  /** How long a call keeps trying while the hub is away or busy. 30 s by default. */
  retryForMs?: number;
}

/** Which events a socket gets. */
export interface ConnectOptions {
  /** Get the events after this `seq` first. By default only new ones come. */
  after?: number | undefined;
  events?: EventScope;
}

/** Options of one call. Aborting the signal ends it, also while it waits. */
export interface CallOptions {
  signal?: AbortSignal | undefined;
}

/** The state of a client's socket. */
export type ConnectionStatus = "connecting" | "open" | "reconnecting" | "closed";
