import type { VNode } from "preact";
import type { Agent } from "../../../lib/client/index.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { shownName } from "../../../schema/work-words.ts";
import { lastActiveAt } from "../../live/agents.ts";
import { claimsByAgent, waits } from "../../live/claims.ts";
import { hub } from "../../live/hub.ts";
import { about, useQuery } from "../../live/query.ts";
import { canWrite } from "../../live/session.ts";
import { queues } from "../../live/tasks.ts";
import { link, setParams } from "../../shell/router.ts";
import { Button, Field, Form } from "../../ui/controls.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { json, some } from "../../ui/format.ts";
import { Code, Facts, Inline } from "../../ui/layout.tsx";
import { Badge, Muted, STATUS_TONES } from "../../ui/marks.tsx";
import { Ago, Left } from "../../ui/time.tsx";
import { WorkState } from "./work.tsx";

export const abilitiesOf = ({ skills, capabilities }: Agent): string[] => [
  ...new Set([...skills.map(({ name }) => name), ...capabilities]),
];

const lines = (items: VNode[]): VNode[] | undefined => (items.length > 0 ? items : undefined);

const close = (): void => setParams({ agent: undefined });

const Naming = ({ agent }: { agent: Agent }): VNode => (
  <Form onSubmit={(field) => hub.call("agents.label", { agent: agent.id, label: field("label") }).then(close)}>
    <Field label="Your name for it" hint={`Mail and claims still use ${agent.name}.`}>
      {(field) => (
        <Inline>
          <input
            {...field}
            name="label"
            defaultValue={agent.label ?? ""}
            maxLength={LIMITS.nameLength}
            autocomplete="off"
          />
          <Button submit>Save</Button>
        </Inline>
      )}
    </Field>
  </Form>
);

export function Profile({ agent }: { agent: Agent }): VNode {
  const { name, status, skills, capabilities, metadata, work } = agent;
  const load = () => hub.call("mailman.list", { state: "running", limit: LIMITS.pageSize });
  const running = useQuery({ load, staleAfter: about("task.") }, []).data.value ?? [];
  const roles = (queues.data.value ?? []).filter(({ workers }) => workers.includes(name));
  const held = (claimsByAgent.value.get(name) ?? []).map(({ id, resources, expires_at }) => (
    <p key={id}>
      <a href={link("/claims", { resource: resources[0] })}>
        <code>{some(resources, 5)}</code>
      </a>{" "}
      <Muted>
        <Left at={expires_at} />
      </Muted>
    </p>
  ));
  const awaited = waits.value
    .filter(({ waiter }) => waiter.agent === name)
    .map(({ waiter, claim }) => (
      <p key={claim.id}>
        <code>{some(waiter.resources)}</code> <Muted>held by {claim.agent}</Muted>
      </p>
    ));
  const tasks = running
    .filter(({ worker }) => worker === name)
    .map(({ packet_id, task_id }) => (
      <p key={packet_id}>
        <a href={link("/tasks", { task: task_id })}>{task_id}</a>
      </p>
    ));
  return (
    <Dialog title={shownName(agent)} onClose={close}>
      <Facts
        of={{
          Presence: (
            <Inline>
              <Badge tone={STATUS_TONES[status]}>{status}</Badge>
              <WorkState agent={agent} />
              <Muted>
                {agent.connected ? "holds a socket" : ["last heard ", <Ago key="heard" at={agent.last_heartbeat} />]}
              </Muted>
            </Inline>
          ),
          "Asked to": work?.title,
          Client: work?.client,
          Repository: work?.repository,
          Folder: work && <code>{work.folder}</code>,
          Branch: work?.branch,
          Doing: agent.status_text,
          Holds: lines(held),
          "Waits for": lines(awaited),
          "Works on": lines(tasks),
          Serves: roles.map((role) => role.name).join(", "),
          Skills: skills
            .map((skill) => skill.name + (skill.tags.length > 0 ? ` (${skill.tags.join(", ")})` : ""))
            .join(" · "),
          Capabilities: capabilities.join(", "),
          "Last active": <Ago at={lastActiveAt(agent)} />,
          Registered: <Ago at={agent.registered_at} />,
          Id: <code>{agent.id}</code>,
          Metadata: Object.keys(metadata).length > 0 && <Code>{json(metadata)}</Code>,
        }}
      />
      {canWrite.value && <Naming agent={agent} />}
      <Inline end>
        {work && (
          <Button icon="changes" href={link("/changes", { q: name })}>
            Changes
          </Button>
        )}
        <Button icon="activity" href={link("/activity", { agent: name })}>
          Activity
        </Button>
        <Button icon="messages" kind="primary" href={link("/messages", { with: name })}>
          Messages
        </Button>
      </Inline>
    </Dialog>
  );
}
