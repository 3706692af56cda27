import type { VNode } from "preact";
import { useLayoutEffect, useMemo } from "preact/hooks";
import { channels } from "../../live/agents.ts";
import { canWrite } from "../../live/session.ts";
import { idParam, param } from "../../shell/router.ts";
import { Filter } from "../../ui/controls.tsx";
import { Page, Panel } from "../../ui/layout.tsx";
import { Muted } from "../../ui/marks.tsx";
import { Skip } from "../../ui/skip.tsx";
import { AttachmentViewer } from "./attachments.tsx";
import { style } from "./messages.module.css";
import { addressOf, PlaceList, PlaceMenu, titleOf } from "./places.tsx";
import { SearchResults } from "./search.tsx";
import { type Place, Stream } from "./stream.ts";
import { Thread } from "./thread.tsx";
import { Timeline } from "./timeline.tsx";
import { Write, WriterActions } from "./write.tsx";

function Conversation({ place }: { place: Place }): VNode {
  const stream = useMemo(() => new Stream(place), []);
  useLayoutEffect(() => stream.watch(), []);
  const onSent = (): void => {
    if (!stream.isFollowing.peek()) stream.showNewest();
  };
  return (
    <>
      {canWrite.value && <Skip to="textarea">Skip to the message box</Skip>}
      <Timeline stream={stream} channel={place.channel} />
      {canWrite.value && <Write place={place} onSent={onSent} />}
    </>
  );
}

export function Messages(): VNode {
  const place: Place = { channel: param("channel"), with: param("with"), direct: param("direct") ? true : undefined };
  const address = addressOf(place);
  const words = param("q")?.trim();
  const thread = idParam("thread");
  const description = channels.data.value?.find(({ name }) => name === place.channel)?.description;
  return (
    <Page title="Messages" custom={style.page} actions={canWrite.value && <WriterActions />}>
      <Panel custom={style.panes}>
        <PlaceList current={address} />
        <div class={style.conversation} data-covered={thread !== undefined}>
          <header class={style.bar}>
            <h2 class={style.bar.title}>
              {titleOf(place)} <Muted>{description}</Muted>
            </h2>
            <PlaceMenu current={address} />
            <Filter name="q" label={place.channel ? "Search here" : "Search all"} />
          </header>
          {words ? (
            <SearchResults words={words} channel={place.channel} />
          ) : (
            <Conversation key={address} place={place} />
          )}
        </div>
        {thread && <Thread key={thread} id={thread} />}
      </Panel>
      <AttachmentViewer />
    </Page>
  );
}
