// The page to which an MCP client sends a person, who approves or declines it.
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import type { Approved, Consent } from "../../schema/oauth.ts";
import { ROLES, type Role } from "../../schema/operation.ts";
import { hub } from "../live/hub.ts";
import { viewer } from "../live/session.ts";
import { Button, Field, Form } from "../ui/controls.tsx";
import { messageOf } from "../ui/format.ts";
import { Inline, Notice, Panel, Stack } from "../ui/layout.tsx";
import { style } from "./login.module.css";

async function ask<Answer>(step: "consent" | "approve", fields: { role?: string } = {}): Promise<Answer> {
  const body = JSON.stringify({ query: location.search, ...fields });
  return (await hub.fetch(`/oauth/${step}`, { method: "POST", body })).json();
}

function Decision({ consent }: { consent: Consent }): VNode {
  const { name, workspace, role: own = "observer" } = viewer.data.value ?? {};
  const choices = ROLES.slice(0, ROLES.indexOf(own) + 1);
  // Whatever a client asks for, it becomes an owner only by the person's own choice.
  const usual: Role = own === "observer" || consent.role === "observer" ? "observer" : "member";
  async function approve(field: (name: string) => string): Promise<void> {
    location.assign((await ask<Approved>("approve", { role: field("role") })).redirect_url);
  }
  return (
    <Form onSubmit={approve}>
      <p class={style.request}>
        A client that calls itself <strong>{consent.client_name}</strong> asks to act as you, {name}, in the workspace{" "}
        {workspace}. Its access will be sent to <strong>{consent.redirect_host}</strong>.
      </p>
      <Notice tone="warn">
        {consent.is_loopback ? "That is a program on this computer. " : ""}
        Any client can take any name, so approve only if you have just asked this one to connect.
      </Notice>
      <Field
        label="Role"
        hint="An observer reads, a member also writes, and an owner also sees all mail and manages the workspace."
      >
        {(field) => (
          <select {...field} name="role">
            {choices.map((role) => (
              <option key={role} selected={role === usual}>
                {role}
              </option>
            ))}
          </select>
        )}
      </Field>
      <Inline end>
        <Button onClick={() => location.assign(consent.deny_url)}>Decline</Button>
        <Button kind="primary" submit>
          Approve
        </Button>
      </Inline>
    </Form>
  );
}

export function ConsentPage(): VNode {
  const found = useSignal<{ consent?: Consent; error?: unknown }>({});
  useLayoutEffect(() => {
    document.title = "Connect a client · Signalbox";
    ask<Consent>("consent").then(
      (consent) => (found.value = { consent }),
      (error) => (found.value = { error }),
    );
  }, []);
  const { consent, error } = found.value;
  return (
    <main class={style.login}>
      <img src="/icon.svg" alt="Signalbox" width="44" height="44" />
      <h1 class={style.login.title}>Connect a client</h1>
      <Panel custom={style.card}>
        <Stack padded>
          {consent && <Decision consent={consent} />}
          {error !== undefined && <Notice tone="bad">{messageOf(error)}</Notice>}
          {!consent && error === undefined && <p>Checking the request…</p>}
        </Stack>
      </Panel>
      <p class={style.login.note}>You can revoke a client at any time, among the tokens on the Admin page.</p>
    </main>
  );
}
