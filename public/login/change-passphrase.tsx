import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { ACCESS_LIMITS } from "../../schema/login.ts";
import { endLogin, viewer } from "../live/session.ts";
import { Button, Field, Form } from "../ui/controls.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Inline } from "../ui/layout.tsx";
import { last } from "./last-login.ts";

const NEW_SECRET = { required: true, type: "password", autocomplete: "new-password" } as const;

async function change(field: (name: string) => string): Promise<void> {
  if (field("new") !== field("again")) throw new Error("The two new passphrases differ.");
  const { changeKey, unlock } = await import("../../lib/login/index.ts");
  const { workspace, name } = viewer.data.value ?? {};
  const login = { url: location.origin, workspace: workspace ?? "", name: name ?? "", device: last.device.value };
  const account = await changeKey(await unlock({ ...login, passphrase: field("old") }), { passphrase: field("new") });
  last.device.value = account.device ?? "";
  endLogin("Your passphrase is changed, and your logins have ended. Log in with the new one.");
}

export function ChangePassphrase(): VNode {
  const isOpen = useSignal(false);
  const { shortestPassphrase } = ACCESS_LIMITS;
  return (
    <>
      <Button onClick={() => (isOpen.value = true)}>Change passphrase</Button>
      {isOpen.value && (
        <Dialog title="Change passphrase" onClose={() => (isOpen.value = false)}>
          <Form onSubmit={change}>
            <Field label="Present passphrase">
              {(field) => <input {...field} required name="old" type="password" autocomplete="current-password" />}
            </Field>
            <Field label="New passphrase" hint={`At least ${shortestPassphrase} characters.`}>
              {(field) => <input {...field} {...NEW_SECRET} name="new" minLength={shortestPassphrase} />}
            </Field>
            <Field label="New passphrase again">{(field) => <input {...field} {...NEW_SECRET} name="again" />}</Field>
            <Inline end>
              <Button kind="primary" submit>
                Change
              </Button>
            </Inline>
          </Form>
        </Dialog>
      )}
    </>
  );
}
