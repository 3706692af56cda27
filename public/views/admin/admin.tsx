import type { VNode } from "preact";
import { sharedNote } from "../../live/repository.ts";
import { isOwner, viewer } from "../../live/session.ts";
import { Copyable } from "../../ui/controls.tsx";
import { Columns, Empty, Page, Panel, Stack } from "../../ui/layout.tsx";
import { Identities, Invites, Tokens } from "./access.tsx";
import { CleanUp, Data } from "./data.tsx";

const OpenHub = (): VNode => (
  <Panel title="Invites, identities and tokens">
    <Empty icon="admin" title="This hub is open">
      <p>
        It answers only to this machine, so nobody logs in. To invite others, deploy a hub, or start this one with
        SIGNALBOX_ADMIN_TOKEN set.
      </p>
      <Copyable text="npm run deploy" />
    </Empty>
  </Panel>
);

export function Admin(): VNode {
  const { via, name, role, workspace } = viewer.data.value ?? {};
  return (
    <Page
      title="Admin"
      summary={[via !== "open" && `You are ${name}, ${role} of ${workspace}`, sharedNote()].filter(Boolean).join(" · ")}
    >
      <Columns>
        <Stack>
          <Data />
          {isOwner.value && <CleanUp />}
        </Stack>
        {via === "open" ? (
          <OpenHub />
        ) : (
          <Stack>
            <Identities />
            {isOwner.value && <Invites />}
            <Tokens />
          </Stack>
        )}
      </Columns>
    </Page>
  );
}
