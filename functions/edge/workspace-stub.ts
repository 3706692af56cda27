import type { Identity } from "../../schema/access.ts";
import { type ErrorBody, Refusal } from "../../schema/errors.ts";
import type { Fields } from "../../schema/input.ts";
import type { InputOf, OperationName, OutputOf } from "../../schema/operations.ts";
import type { Credential } from "../common/credentials.ts";
import type { Env } from "../common/env.ts";
import { errorResponse } from "../common/failure.ts";
import type { AdmissionRequest, CallEnvelope } from "../common/objects.ts";

/** The workspace that a request is for, and what it shows there. */
export interface Access {
  workspace: DurableObjectId;
  credential: Credential;
}

export interface CallOptions {
  rest?: boolean;
  stillThere?: () => Promise<boolean>;
}

/**
 * An object that restarts or is overloaded throws. Whether the call took effect is then unknown, so the
 * retry is left to the client, which has the idempotency key.
 */
export function unreachable(error: unknown): Response {
  console.error(error);
  const isOverloaded = error instanceof Error && "overloaded" in error && error.overloaded;
  const advice = "Send the call again, with the same idempotency key.";
  return errorResponse(
    isOverloaded
      ? new Refusal("RATE_LIMITED", `The workspace is overloaded. ${advice}`, { retry_after_ms: 2000 })
      : new Refusal("UNAVAILABLE", `The workspace is restarting. ${advice}`, { retry_after_ms: 250 }),
  );
}

/** Sends a call to its workspace, and gives the answer as it can go to the client. */
export function sendCall(
  env: Env,
  { workspace, credential }: Access,
  name: string,
  params: Fields,
  { rest, stillThere = async () => true }: CallOptions = {},
): Promise<Response> {
  const stub = env.WORKSPACES.get(workspace);
  const body = JSON.stringify({ credential, name, params, rest } satisfies CallEnvelope);
  if (!params.wait_ms) return stub.fetch("https://workspace/call", { method: "POST", body }).catch(unreachable);
  return stub
    .wait(body, stillThere)
    .then(({ status, headers, text }) => new Response(text, { status, headers }))
    .catch(unreachable);
}

/** Runs an operation for the Worker's own use. Throws the workspace's refusal. */
export async function callWorkspace<Name extends OperationName>(
  env: Env,
  access: Access,
  name: Name,
  input: InputOf<Name>,
  options?: CallOptions,
): Promise<OutputOf<Name>> {
  const response = await sendCall(env, access, name, input as Fields, options);
  if (response.ok) return response.json();
  throw Refusal.fromBody(await response.json<ErrorBody>());
}

/** Tells a workspace of someone whom the Worker has checked. Throws its refusal. */
export async function requestAdmission(
  { WORKSPACES }: Env,
  workspaceId: string,
  request: AdmissionRequest,
): Promise<Identity> {
  const response = await WORKSPACES.get(WORKSPACES.idFromString(workspaceId))
    .fetch("https://workspace/admission", { method: "PATCH", body: JSON.stringify(request) })
    .catch(unreachable);
  if (response.ok) return response.json();
  throw Refusal.fromBody(await response.json<ErrorBody>());
}
