import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { overlaps, parseResource } from "../../../lib/resources/index.ts";
import type { ClaimWaiter, ListedClaim } from "../../../schema/claims.ts";
import { parseTime } from "../../../schema/time.ts";
import { claims, claimsOn, shownClaims, waits } from "../../live/claims.ts";
import { clock } from "../../live/clock.ts";
import { hub } from "../../live/hub.ts";
import { useQuery } from "../../live/query.ts";
import { isShown } from "../../live/repository.ts";
import { isOwner } from "../../live/session.ts";
import { param } from "../../shell/router.ts";
import { Button, Copyable, Filter } from "../../ui/controls.tsx";
import { askFirst } from "../../ui/dialog.tsx";
import { number, plural, some } from "../../ui/format.ts";
import { Icon } from "../../ui/icon.tsx";
import { Empty, Loaded, Page, Panel } from "../../ui/layout.tsx";
import { AgentLink, Badge, Cut, Muted } from "../../ui/marks.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Left, Since } from "../../ui/time.tsx";
import { style } from "./claims.module.css";
import { type Line, linesOf, treeOf } from "./tree.ts";

function askToBreak({ id, agent, resources }: ListedClaim): void {
  askFirst({
    title: `Break ${agent}'s claim?`,
    consequence: `${agent} loses ${some(resources, 5)} at once, and is told. Whoever waits gets it next, even if ${agent} is halfway through a change.`,
    action: "Break the claim",
    run: () => hub.call("claims.break", { id }),
  });
}

function Lease({ claim }: { claim: ListedClaim }): VNode {
  const [from, to] = [parseTime(claim.created_at), parseTime(claim.expires_at)];
  const share = Math.min(1, Math.max(0, (to - clock.value) / (to - from)));
  return (
    <span class={style.lease}>
      <span class={style.lease.track}>
        <span class={style.lease.left} style={{ width: `${Math.round(share * 100)}%` }} />
      </span>
      <Left at={to} />
    </span>
  );
}

/** A claim's waiters, on the line of the resource that they want. */
function waitersAt({ branch, claim }: Line): ClaimWaiter[] {
  if (!claim?.waiters.length) return [];
  const held = parseResource(branch.path);
  return claim.waiters.filter(({ resources }) => resources.some((wanted) => overlaps(held, parseResource(wanted))));
}

const waiterBadge = ({ agent, resources, since, reason }: ClaimWaiter): VNode => (
  <Badge key={agent} tone="warn" title={[some(resources, 5), reason].filter(Boolean).join(": ")}>
    <Icon name="wait" />
    <Cut>{agent}</Cut> waits, <Since at={since} />
  </Badge>
);

const CLAIM_COLUMNS: Column<Line>[] = [
  { title: "Holder", fit: "tight", cell: ({ claim }) => claim && <AgentLink name={claim.agent} /> },
  {
    title: "Reason",
    fit: "rest",
    cell: ({ claim }) =>
      claim && (
        <>
          {claim.mode === "shared" && <Badge tone="accent">shared</Badge>}{" "}
          <Muted>{claim.reason ?? (claim.automatic ? "Claimed for an edit" : "")}</Muted>
        </>
      ),
  },
  {
    title: "Waiting",
    fit: "tight",
    cell: (line) => waitersAt(line).length > 0 && <div class={style.waiters}>{waitersAt(line).map(waiterBadge)}</div>,
  },
  { title: "Time left", fit: "tight", cell: ({ claim }) => claim && <Lease claim={claim} /> },
  {
    title: "Actions",
    fit: "tight",
    aside: true,
    cell: ({ claim, branch }) =>
      claim &&
      isOwner.value && (
        <Button kind="quiet" label={`Break ${claim.agent}'s claim on ${branch.path}`} onClick={() => askToBreak(claim)}>
          Break
        </Button>
      ),
  },
];

function Tree({ of }: { of: readonly ListedClaim[] }): VNode {
  const closed = useSignal<ReadonlySet<string>>(new Set());
  const lines = useMemo(() => linesOf(treeOf(of), closed.value), [of, closed.value]);
  function toggle(path: string): void {
    const next = new Set(closed.value);
    if (!next.delete(path)) next.add(path);
    closed.value = next;
  }
  const name = ({ branch, claim }: Line): VNode =>
    claim ? (
      <span class={style.entry} title={branch.path}>
        <Icon name={/[*/]$/.test(branch.name) ? "folder" : /[./]/.test(branch.path) ? "file" : "claims"} />
        <code class={style.entry.name}>{branch.name}</code>
      </span>
    ) : (
      <button
        type="button"
        class={style.entry}
        aria-expanded={!closed.value.has(branch.path)}
        onClick={() => toggle(branch.path)}
      >
        <Icon name="chevron" />
        <code class={style.entry.name}>{branch.name}</code>
      </button>
    );
  const columns: Column<Line>[] = [{ title: "Resource", fit: "tight", cell: name }, ...CLAIM_COLUMNS];
  return (
    <Table
      label="Claims"
      columns={columns}
      items={lines}
      depthOf={({ depth }) => depth}
      keyOf={({ branch, claim }) => `${claim?.id} ${branch.path}`}
    />
  );
}

function Overlapping({ resource }: { resource: string }): VNode {
  const found = useQuery(claimsOn(resource), [resource]);
  return (
    <Loaded query={found}>
      {(all) =>
        all.some(isShown) ? (
          <Tree of={all.filter(isShown)} />
        ) : (
          <Empty icon="check" title={`${resource} is free`}>
            <p>No claim covers it. Type a whole path, a folder or a glob.</p>
          </Empty>
        )
      }
    </Loaded>
  );
}

const NoClaims = (): VNode => (
  <Empty icon="claims" title="Nothing is claimed">
    <p>
      With hooks, an agent claims each file that it edits, and others are kept out until its turn ends. You can claim
      files too:
    </p>
    <Copyable text={'signalbox claim "src/auth/**"'} />
  </Empty>
);

export function Claims(): VNode {
  const resource = param("resource")?.trim();
  const waiting = new Set(waits.value.map(({ waiter }) => waiter.agent)).size;
  return (
    <Page
      title="Claims"
      summary={`${number(shownClaims.value.length)} held · ${plural(waiting, "agent")} waiting`}
      actions={<Filter name="resource" label="Who holds this path?" />}
    >
      <Panel>
        {resource ? (
          <Overlapping resource={resource} />
        ) : (
          <Loaded query={claims}>
            {() => (shownClaims.value.length > 0 ? <Tree of={shownClaims.value} /> : <NoClaims />)}
          </Loaded>
        )}
      </Panel>
    </Page>
  );
}
