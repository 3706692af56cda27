import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Entry, HubEvent } from "../../../lib/client/index.ts";
import { nameOf } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { useQuery } from "../../live/query.ts";
import { sharedNote } from "../../live/repository.ts";
import { canWrite } from "../../live/session.ts";
import { here, idParam, param } from "../../shell/router.ts";
import { Button, Copyable, Filter } from "../../ui/controls.tsx";
import { Empty, Inline, Loaded, Page, Panel } from "../../ui/layout.tsx";
import { Badge, Cut, Muted } from "../../ui/marks.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Ago, Left } from "../../ui/time.tsx";
import { EntryEditor } from "./editor.tsx";
import { style } from "./state.module.css";

const PAGE = 100;
const SHOWN_VALUE = 300;

type Address = Pick<Entry, "namespace" | "key">;

const keyOf = ({ namespace, key }: Address): string => JSON.stringify([namespace, key]);

function withWrites(entries: Entry[], events: readonly HubEvent[]): Entry[] {
  const written = new Map(
    events.flatMap(({ type, data }) => (type === "state.changed" ? [[keyOf(data), data] as const] : [])),
  );
  return written.size === 0 ? entries : entries.map((entry) => written.get(keyOf(entry)) ?? entry);
}

const COLUMNS: Column<Entry>[] = [
  { title: "Value", fit: "rest", cell: ({ value }) => <code>{value.slice(0, SHOWN_VALUE)}</code> },
  {
    title: "Expiry",
    fit: "tight",
    aside: true,
    cell: ({ expires_at }) =>
      expires_at && (
        <Badge tone="warn">
          <Left at={expires_at} />
        </Badge>
      ),
  },
  {
    title: "Written by",
    fit: "tight",
    minor: true,
    cell: ({ updated_by }) => <Cut>{nameOf(updated_by)}</Cut>,
  },
  { title: "Version", fit: "tight", minor: true, cell: ({ version }) => <Muted>{version}</Muted> },
  {
    title: "When",
    fit: "tight",
    cell: ({ updated_at }) => (
      <Muted>
        <Ago at={updated_at} />
      </Muted>
    ),
  },
];

const NoEntries = (): VNode => (
  <Empty icon="state" title="No shared state yet">
    <p>
      Agents keep facts here that others need, such as a build's status, with the comm_state tool. Add an entry above,
      or from a terminal:
    </p>
    <Copyable text="signalbox state set build green" />
  </Empty>
);

export function State(): VNode {
  const [namespace, prefix, offset] = [
    param("namespace")?.trim() || undefined,
    param("prefix"),
    idParam("offset") ?? 0,
  ];
  const edited = useSignal<Entry | "new" | undefined>(undefined);
  const edit = (what: typeof edited.value) => (): void => {
    edited.value = what;
  };
  const entries = useQuery<Entry[]>(
    {
      load: () => hub.call("state.list", { namespace, prefix, offset, limit: PAGE }),
      apply: withWrites,
      // A write to an entry that is shown needs no reading; any other may change which are shown.
      staleAfter: ({ type, data }): boolean =>
        type === "state.changed"
          ? !entries.data.peek()?.some((entry) => entry.key === data.key && entry.namespace === data.namespace)
          : type.startsWith("state."),
    },
    [namespace, prefix, offset],
  );
  const name: Column<Entry> = {
    title: "Key",
    fit: "tight",
    cell: (entry) => (
      <button type="button" class={style.key} onClick={edit(entry)}>
        <Muted>{entry.namespace} /</Muted> {entry.key}
      </button>
    ),
  };
  const nothing =
    namespace || prefix || offset ? <Empty icon="search" title="No entry passes these filters" /> : <NoEntries />;
  return (
    <Page
      title="State"
      summary={sharedNote()}
      actions={
        <>
          <Filter name="namespace" label="Namespace" />
          <Filter name="prefix" label="Key prefix" />
          {canWrite.value && (
            <Button kind="primary" icon="plus" onClick={edit("new")}>
              New entry
            </Button>
          )}
        </>
      }
    >
      <Panel>
        <Loaded query={entries}>
          {(all) =>
            all.length > 0 ? <Table label="Entries" columns={[name, ...COLUMNS]} items={all} keyOf={keyOf} /> : nothing
          }
        </Loaded>
      </Panel>
      <Inline end>
        {offset > 0 && <Button href={here({ offset: Math.max(0, offset - PAGE) })}>Previous</Button>}
        {entries.data.value?.length === PAGE && <Button href={here({ offset: offset + PAGE })}>Next</Button>}
      </Inline>
      {edited.value && (
        <EntryEditor entry={edited.value === "new" ? undefined : edited.value} onClose={edit(undefined)} />
      )}
    </Page>
  );
}
