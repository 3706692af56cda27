import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Identity } from "../../../lib/client/index.ts";
import { ROLES, type Role } from "../../../schema/operation.ts";
import { hub } from "../../live/hub.ts";
import { about, type Query, useQuery } from "../../live/query.ts";
import { isOwner, viewer } from "../../live/session.ts";
import { ChangePassphrase } from "../../login/change-passphrase.tsx";
import { Button, Copyable, Field, Form } from "../../ui/controls.tsx";
import { askFirst, Dialog } from "../../ui/dialog.tsx";
import { Empty, Inline, Loaded, Notice, Panel, Row } from "../../ui/layout.tsx";
import { Avatar, Badge, type Parent } from "../../ui/marks.tsx";
import { Ago, Left } from "../../ui/time.tsx";
import { attempt } from "../../ui/toasts.tsx";

const useAccessList = <Item,>(load: () => Promise<Item[]>): Query<Item[]> =>
  useQuery({ load, staleAfter: about("identity.") }, []);

const roleOptions = (most: Role = "owner", first?: Role): VNode[] =>
  ROLES.slice(0, ROLES.indexOf(most) + 1).map((role) => (
    <option key={role} selected={first && role === first}>
      {role}
    </option>
  ));

function Revoke({ what, consequence, run }: { what: string; consequence: string; run(): Promise<unknown> }): VNode {
  const ask = (): void => askFirst({ title: `Revoke ${what}?`, consequence, action: "Revoke", run });
  return <Button kind="quiet" icon="bin" label={`Revoke ${what}`} onClick={ask} />;
}

interface IssueProps extends Parent {
  title: string;
  advice: string;
  /** Gives the secret. */
  create(field: (name: string) => string, role: Role): Promise<string>;
}

/** Makes an invite or a token, and shows it the one time that it can be seen. */
function Issue({ title, advice, create, children }: IssueProps): VNode {
  const step = useSignal<{ secret?: string } | undefined>(undefined);
  const show = (next: typeof step.value): void => {
    step.value = next;
  };
  const ownRole = viewer.data.value?.role;
  return (
    <>
      <Button icon="plus" onClick={() => show({})}>
        {title}
      </Button>
      {step.value && (
        <Dialog title={title} onClose={() => show(undefined)}>
          {step.value.secret ? (
            <>
              <Notice tone="good">Copy it now: it is not shown again. {advice}</Notice>
              <Copyable text={step.value.secret} />
            </>
          ) : (
            <Form onSubmit={async (field) => show({ secret: await create(field, field("role") as Role) })}>
              {children}
              <Field
                label="Role"
                hint="An observer reads, a member also writes, and an owner also sees all mail and manages the workspace."
              >
                {(field) => (
                  <select {...field} name="role">
                    {roleOptions(ownRole, "member")}
                  </select>
                )}
              </Field>
              <Inline end>
                <Button kind="primary" submit>
                  Create
                </Button>
              </Inline>
            </Form>
          )}
        </Dialog>
      )}
    </>
  );
}

function IdentityActions({ identity: { name, role } }: { identity: Identity }): VNode {
  if (!isOwner.value) return <Badge>{role}</Badge>;
  async function setRole(select: HTMLSelectElement): Promise<void> {
    const wanted = select.value as Role;
    // It shows the hub's word, which an event will bring.
    select.value = role;
    await hub.call("identities.set_role", { name, role: wanted });
  }
  return (
    <>
      <select
        aria-label={`Role of ${name}`}
        value={role}
        onChange={({ currentTarget }) => attempt(() => setRole(currentTarget))}
      >
        {roleOptions()}
      </select>
      <Revoke
        what={name}
        consequence={`${name}'s logins, tokens and connections end at once. Coming back takes a new invite.`}
        run={() => hub.call("identities.revoke", { name })}
      />
    </>
  );
}

export function Identities(): VNode {
  const identities = useAccessList(() => hub.call("identities.list"));
  return (
    <Panel title="Identities" actions={<ChangePassphrase />}>
      <Loaded query={identities}>
        {(all) => (
          <ul>
            {all.map((identity) => (
              <Row
                key={identity.id}
                start={<Avatar name={identity.name} />}
                detail={["joined ", <Ago key="joined" at={identity.joined_at} />]}
                end={<IdentityActions identity={identity} />}
              >
                <strong>{identity.name}</strong>
              </Row>
            ))}
          </ul>
        )}
      </Loaded>
    </Panel>
  );
}

export function Invites(): VNode {
  const invites = useAccessList(() => hub.call("invites.list"));
  async function create(_: unknown, role: Role): Promise<string> {
    const { invite } = await hub.call("invites.create", { role });
    invites.refresh();
    return invite;
  }
  const revoke = (id: string) => () => hub.call("invites.revoke", { id }).then(() => invites.refresh());
  return (
    <Panel
      title="Invites"
      actions={
        <Issue title="New invite" advice={`With it, one person can join at ${location.origin}/join.`} create={create} />
      }
    >
      <Loaded query={invites}>
        {(all) =>
          all.length === 0 ? (
            <Empty icon="agents" title="No open invite">
              <p>“New invite” gives a code with which one person or agent can join.</p>
            </Empty>
          ) : (
            <ul>
              {all.map(({ id, role, created_by, expires_at }) => (
                <Row
                  key={id}
                  detail={[`from ${created_by ?? "the operator"}, `, <Left key="left" at={expires_at} />]}
                  end={
                    <Revoke
                      what={`this ${role} invite`}
                      consequence="Nobody can join with it any more."
                      run={revoke(id)}
                    />
                  }
                >
                  For one {role}
                </Row>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Panel>
  );
}

export function Tokens(): VNode {
  const tokens = useAccessList(() => hub.call("tokens.list"));
  async function create(field: (name: string) => string, role: Role): Promise<string> {
    const { token } = await hub.call("tokens.create", { name: field("name"), role });
    tokens.refresh();
    return token;
  }
  const revoke = (id: string) => () => hub.call("tokens.revoke", { id }).then(() => tokens.refresh());
  const issue = (
    <Issue title="New token" advice="Give it to a client as a bearer token, or as SIGNALBOX_TOKEN." create={create}>
      <Field label="What it is for">
        {(field) => <input {...field} name="name" required autofocus autocomplete="off" />}
      </Field>
    </Issue>
  );
  return (
    <Panel title="Tokens and connected clients" actions={issue}>
      <Loaded query={tokens}>
        {(all) =>
          all.length === 0 ? (
            <Empty icon="claims" title="No token">
              <p>
                “New token” makes one for an MCP client. A client that you approve through OAuth is listed here too.
              </p>
            </Empty>
          ) : (
            <ul>
              {all.map(({ id, name, identity, role, created_at }) => (
                <Row
                  key={id}
                  detail={[`acts as ${identity}, ${role}, made `, <Ago key="made" at={created_at} />]}
                  end={
                    <Revoke
                      what={`the token ${name}`}
                      consequence="Whatever uses it is cut off at once."
                      run={revoke(id)}
                    />
                  }
                >
                  {name}
                </Row>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Panel>
  );
}
