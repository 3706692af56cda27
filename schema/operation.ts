import type * as z from "zod";

/** From least to most: each role may do all that those before it may. */
export const ROLES = ["observer", "member", "owner"] as const;
export type Role = (typeof ROLES)[number];

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

/** A method and a path, whose `:parameters` are fields of the input. */
export type Route = `${Method} /${string}`;

/** All that the transports, the client and the reference know of an operation. Its handler is in functions/features. */
export interface Operation<Input extends z.ZodObject = z.ZodObject, Output extends z.ZodType = z.ZodType> {
  summary: string;
  routes: readonly [Route, ...Route[]];
  /** The least role that may call it. */
  access: Role;
  /**
   * A `write` takes an idempotency key, counts against the rate limit and counts as its agent's activity.
   * `upkeep` is a write that shows no progress, such as a heartbeat or an inbox read.
   */
  effect: "read" | "write" | "upkeep";
  /** Set when only an agent can make the call: the input fields that name it, by default the caller's own. */
  actor?: readonly string[];
  /** An input field that may hold any text. Where that names an agent, the call is made as that agent. */
  signedBy?: string;
  input: Input;
  output: Output;
  /** The REST status of success, if not 200. */
  status?: 201 | 202;
  /** REST says 404 where the other transports return an empty result. Gives the error's text for such a result. */
  notFound?(result: z.output<Output>, input: z.output<Input>): string | undefined;
  /** Its answer hands something over for good, so after a wait the hub first checks that the caller is still there. */
  consumes?: true;
  /** A repeat that finds its work done writes nothing, so it needs no receipt. */
  repeatable?: true;
  /** A repeat only sets the same values again, so its key is not kept, which saves two rows. */
  idempotent?: true;
  /** Its answer is a secret, which is not stored: a repeat of its idempotency key is a `CONFLICT`. */
  secret?: true;
}

export type Operations = Record<string, Operation>;

/** Keeps an operation's exact input and output types, and checks the rest. */
export const operation = <Input extends z.ZodObject, Output extends z.ZodType>(
  definition: Operation<Input, Output>,
): Operation<Input, Output> => definition;

/** A route that is no JSON operation, because it carries bytes or needs no workspace. For the reference. */
export interface PlainRoute {
  route: Route;
  summary: string;
  access: Role | "anyone" | "operator";
  /** Path and query parameters. */
  parameters?: z.ZodObject;
  /** A schema for JSON, or a media type. */
  body?: z.ZodType | string;
  output: z.ZodType | string;
  /** The body of a refusal, where a standard asks for another than the hub's own. */
  refusal?: z.ZodType;
  status?: 201 | 202;
}

/** Fields that every call takes beside its own input. */
export interface CallFields {
  /** Make the call as this agent: it then sees only what that agent may. */
  as?: string;
  /** A repeat with the same key returns the first answer, and does nothing again. */
  idempotency_key?: string;
}

export function splitRoute(route: Route): { method: Method; path: string } {
  const [method, path] = route.split(" ") as [Method, string];
  return { method, path };
}
