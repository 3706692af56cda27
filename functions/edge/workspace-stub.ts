import type { Identity } from "../../schema/access.ts";
import { type ErrorBody, Refusal } from "../../schema/errors.ts";
import type { Fields } from "../../schema/input.ts";
import type { InputOf, OperationName, OutputOf } from "../../schema/operations.ts";
import type { Credential } from "../common/credentials.ts";
import type { Env } from "../common/env.ts";
import { errorResponse, STORAGE_FAULT_HEADER } from "../common/failure.ts";
import type { AdmissionRequest, CallEnvelope } from "../common/objects.ts";
import { asStorageFault } from "../common/storage-faults.ts";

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
  const fault = asStorageFault(error);
  if (fault) return errorResponse(fault);
  const isOverloaded = error instanceof Error && "overloaded" in error && error.overloaded;
  const advice = "Send the call again, with the same idempotency key.";
  return errorResponse(
    isOverloaded
      ? new Refusal("RATE_LIMITED", `The workspace is overloaded. ${advice}`, { retry_after_ms: 2000 })
      : new Refusal("UNAVAILABLE", `The workspace is restarting. ${advice}`, { retry_after_ms: 250 }),
  );
}

/** The workspace whose storage has last failed in this isolate, until it is seen to work again. */
let failing: DurableObjectId | undefined;

export function noteStorageFault(workspace: DurableObjectId, response: Response): Response {
  if (response.status === 503 && response.headers.has(STORAGE_FAULT_HEADER)) failing = workspace;
  return response;
}

/** A full disk or a spent quota lets reads pass. So after a fault this tries a write, and throws while that fails. */
export async function requireWorkingStorage({ WORKSPACES }: Env): Promise<void> {
  if (!failing) return;
  await WORKSPACES.get(failing)
    .testStorage()
    .catch((error) => {
      const fault = asStorageFault(error);
      if (fault) throw fault;
    });
  failing = undefined;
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
  const answer = params.wait_ms
    ? stub.wait(body, stillThere).then(({ status, headers, text }) => new Response(text, { status, headers }))
    : stub.fetch("https://workspace/call", { method: "POST", body });
  return answer.catch(unreachable).then((response) => noteStorageFault(workspace, response));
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
