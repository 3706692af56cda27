// All that the Worker knows of the two Durable Objects: what it sends them, and what they answer.

import type { Candidate, Matches, MatchQuery } from "../../schema/compute.ts";
import type { ErrorBody } from "../../schema/errors.ts";
import type { Fields } from "../../schema/input.ts";
import type { Role } from "../../schema/operation.ts";
import type { Credential } from "./credentials.ts";

/** A call on its way from the Worker to a workspace. */
export interface CallEnvelope {
  credential: Credential;
  name: string;
  params: Fields;
  /** Answer as REST does: with the route's status, and 404 for an empty result. */
  rest?: boolean;
}

/** The Worker passes the credential in this header. It builds the request afresh, so no client can set it. */
export const CREDENTIAL_HEADER = "signalbox-credential";

/** Carries a `StreamCall`, because the request's body is the stream itself. */
export const STREAM_HEADER = "signalbox-stream";

export type StreamName = "upload" | "download" | "exportAll" | "importPart";

/** A call whose body or answer is bytes, not JSON. */
export interface StreamCall {
  name: StreamName;
  credential: Credential;
  /** From the path and the query, unchecked. */
  params: Fields;
}

export interface Join {
  step: "join";
  identity: string;
  workspace: string;
  name: string;
  role: Role;
  invitedBy: string | null;
}

export interface Login {
  step: "login";
  identity: string;
  hash: string;
  expiresAt: number;
  /** False if the token is for another service. */
  opens: boolean;
}

/** The identity has a new key, so the logins of its old one end. */
export interface KeyChange {
  step: "change-key";
  identity: string;
}

export type AdmissionRequest = Join | Login | KeyChange;

/**
 * A workspace. Its `fetch` takes a `CallEnvelope` by POST, a stream by PUT, an `AdmissionRequest` by PATCH and a
 * socket by GET.
 */
export interface WorkspaceObject extends Rpc.DurableObjectBranded {
  /** Writes a row, and throws if storage does not take it. */
  testStorage(): Promise<void>;
  /** Runs a call that may wait. `envelope` is a `CallEnvelope` as JSON. */
  wait(
    envelope: string,
    stillThere: () => Promise<boolean>,
  ): Promise<{ status: number; headers: Record<string, string>; text: string }>;
}

/** RPC would strip a thrown refusal of its code. */
export type Reply<Value> = { value: Value } | { refusal: ErrorBody };

export interface Uploaded {
  generation: string;
  digest: string;
}

export interface Update {
  add: Candidate[];
  remove: (number | Candidate)[];
}

/** A path index. Its `fetch` stores the list in a request's body, for `commit` or `discard`. */
export interface PathIndexObject extends Rpc.DurableObjectBranded {
  commit(digest: string): Promise<Reply<number>>;
  discard(generation: string): Promise<Reply<void>>;
  replace(candidates: Candidate[]): Promise<Reply<number>>;
  update(update: Update): Promise<Reply<{ size: number; added: number; removed: number }>>;
  match(query: MatchQuery): Promise<Reply<Matches>>;
  erase(): Promise<Reply<void>>;
}
