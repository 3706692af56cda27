import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { type Account, join, unlock } from "../../lib/login/index.ts";
import { ACCESS_LIMITS } from "../../schema/login.ts";
import { enterAs, stage } from "../live/session.ts";
import { go, path } from "../shell/router.ts";
import { Button, Field, Form } from "../ui/controls.tsx";
import { Notice, Panel, Stack } from "../ui/layout.tsx";
import { last } from "./last-login.ts";
import { style } from "./login.module.css";

type Read = (name: string) => string;

const PLAIN_TEXT = { required: true, autocapitalize: "none", spellcheck: false } as const;

function logIn(field: Read): Promise<Account> {
  const [workspace, name] = [field("workspace").trim().toLowerCase(), field("name").trim().toLowerCase()];
  const isSame = workspace === last.workspace.value && name === last.name.value;
  const device = (isSame && last.device.value) || undefined;
  return unlock({ url: location.origin, workspace, name, device, passphrase: field("passphrase") });
}

function acceptInvite(field: Read): Promise<Account> {
  if (field("passphrase") !== field("again")) throw new Error("The two passphrases differ.");
  const invite = field("invite").trim();
  return join({ url: location.origin, invite, name: field("name").trim(), passphrase: field("passphrase") });
}

const LoginFields = (): VNode => (
  <>
    <Field label="Workspace">
      {(field) => <input {...field} {...PLAIN_TEXT} name="workspace" defaultValue={last.workspace.peek()} />}
    </Field>
    <Field label="Name">
      {(field) => (
        <input {...field} {...PLAIN_TEXT} name="name" autocomplete="username" defaultValue={last.name.peek()} />
      )}
    </Field>
    <Field label="Passphrase">
      {(field) => <input {...field} required name="passphrase" type="password" autocomplete="current-password" />}
    </Field>
  </>
);

function JoinFields(): VNode {
  const { shortestPassphrase } = ACCESS_LIMITS;
  const secret = { required: true, type: "password", autocomplete: "new-password" } as const;
  return (
    <>
      <Field label="Invite">{(field) => <input {...field} {...PLAIN_TEXT} name="invite" autocomplete="off" />}</Field>
      <Field label="Name" hint="Letters, digits, dots, hyphens and underscores.">
        {(field) => <input {...field} {...PLAIN_TEXT} name="name" autocomplete="username" />}
      </Field>
      <Field label="Passphrase" hint={`At least ${shortestPassphrase} characters. Nobody can reset it for you.`}>
        {(field) => <input {...field} {...secret} name="passphrase" minLength={shortestPassphrase} />}
      </Field>
      <Field label="Passphrase again">{(field) => <input {...field} {...secret} name="again" />}</Field>
    </>
  );
}

export function Login(): VNode {
  const isJoining = path.value === "/join";
  const isWorking = useSignal(false);
  const title = isJoining ? "Join a workspace" : "Log in";
  const notice = stage.value.name === "login" && stage.value.notice;
  useLayoutEffect(() => {
    document.title = `${title} · Signalbox`;
  }, [title]);

  async function submit(field: Read): Promise<void> {
    isWorking.value = true;
    try {
      const account = await (isJoining ? acceptInvite : logIn)(field);
      last.workspace.value = account.workspace;
      last.name.value = account.name;
      last.device.value = account.device ?? "";
      if (isJoining) go("/", { replace: true });
      await enterAs(account);
    } finally {
      isWorking.value = false;
    }
  }

  return (
    <main class={style.login}>
      <img src="/icon.svg" alt="Signalbox" width="44" height="44" />
      <h1 class={style.login.title}>{title}</h1>
      <Panel custom={style.card}>
        <Stack padded>
          {notice && <Notice tone="warn">{notice}</Notice>}
          <Form key={title} onSubmit={submit}>
            {isJoining ? <JoinFields /> : <LoginFields />}
            <Button kind="primary" submit>
              {isWorking.value ? "Making your key…" : isJoining ? "Join" : "Log in"}
            </Button>
          </Form>
        </Stack>
      </Panel>
      <p class={style.login.note}>
        Your passphrase never leaves this browser. The hub gets only a proof that you know it.
      </p>
      <a class={style.login.other} href={isJoining ? "/" : "/join"}>
        {isJoining ? "Joined already? Log in" : "Have an invite? Join"}
      </a>
    </main>
  );
}
