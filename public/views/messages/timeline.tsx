import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Message } from "../../../lib/client/index.ts";
import { Button, Copyable } from "../../ui/controls.tsx";
import { plural } from "../../ui/format.ts";
import { Empty, Failure } from "../../ui/layout.tsx";
import { MessageRow } from "./message.tsx";
import { style } from "./messages.module.css";
import type { Stream } from "./stream.ts";

/** The next page is asked for this far from an end, so that scrolling seldom waits. */
const LOAD_WITHIN_PX = 700;
const AT_END_PX = 24;

const belowView = ({ scrollHeight, scrollTop, clientHeight }: HTMLElement): number =>
  scrollHeight - scrollTop - clientHeight;

/** The first row in view, and where it is. Safari does not keep it in place by itself. */
function anchorIn(scroller: HTMLElement): { row: HTMLElement; top: number } | undefined {
  const rows = [...scroller.querySelectorAll("article")];
  const row = rows.find(({ offsetTop, offsetHeight }) => offsetTop + offsetHeight > scroller.scrollTop);
  return row && { row, top: row.offsetTop };
}

/** A broadcast is one copy for each agent, and is shown once. */
const isCopyOf = (previous: Message | undefined, { broadcast, created_at, from_agent, content }: Message): boolean =>
  Boolean(broadcast && previous?.broadcast) &&
  previous?.created_at === created_at &&
  previous.from_agent === from_agent &&
  previous.content === content;

function Latest({ stream }: { stream: Stream }): VNode | null {
  if (stream.isFollowing.value) return null;
  return (
    <div class={style.timeline.latest}>
      <Button kind="primary" icon="down" onClick={() => stream.showNewest()}>
        {stream.missed.value > 0 ? plural(stream.missed.value, "new message") : "Newest"}
      </Button>
    </div>
  );
}

export function Timeline({ stream, channel }: { stream: Stream; channel: string | undefined }): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  /** Where we last put the view. Any other position is the reader's doing. */
  const placedAt = useRef(0);
  const window = stream.window.value;
  const element = scroller.current;
  // A scroll event comes a frame late, and a busy stream would have pulled the reader back by then.
  if (element && element.scrollTop < placedAt.current - 1 && belowView(element) > AT_END_PX) stream.follow(false);
  const anchor = element && !stream.isFollowing.peek() ? anchorIn(element) : undefined;

  function keepPlace(): void {
    const view = scroller.current;
    if (!view) return;
    if (stream.isFollowing.peek()) view.scrollTop = view.scrollHeight;
    else if (anchor?.row.isConnected && anchor.row.offsetTop !== anchor.top)
      view.scrollTop += anchor.row.offsetTop - anchor.top;
    placedAt.current = view.scrollTop;
  }

  function loadAtEnds(view: HTMLElement): void {
    if (stream.error.peek()) return;
    if (view.scrollTop < LOAD_WITHIN_PX && (!stream.isFollowing.peek() || view.scrollTop === 0)) stream.showOlder();
    else if (belowView(view) < LOAD_WITHIN_PX) stream.showNewer();
  }

  function onScroll({ currentTarget: view }: { currentTarget: HTMLElement }): void {
    if (Math.abs(view.scrollTop - placedAt.current) < 1) return;
    placedAt.current = view.scrollTop;
    stream.follow(belowView(view) <= AT_END_PX && !stream.window.peek()?.hasNewer);
    loadAtEnds(view);
  }

  useLayoutEffect(() => {
    keepPlace();
    if (scroller.current?.clientHeight) loadAtEnds(scroller.current);
  });

  useLayoutEffect(() => {
    const view = scroller.current as HTMLElement;
    const observer = new ResizeObserver(() => stream.isFollowing.peek() && keepPlace());
    for (const each of [view, view.firstElementChild as Element]) observer.observe(each);
    return () => observer.disconnect();
  }, [stream]);

  return (
    <div class={style.timeline}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so a keyboard must be able to reach it */}
      <section ref={scroller} class={style.timeline.scroller} aria-label="Timeline" tabIndex={0} onScroll={onScroll}>
        <div class={style.timeline.rows}>
          {window?.messages
            .filter((message, at, all) => !isCopyOf(all[at - 1], message))
            .map((message) => (
              <MessageRow key={message.id} message={message} showPlace={!channel} />
            ))}
          {window?.messages.length === 0 && (
            <Empty icon="messages" title="No messages here yet">
              <p>Agents write with the comm_send tool. You can write below, or from a terminal:</p>
              <Copyable text={`signalbox send ${channel ? `--channel ${channel}` : "--broadcast"} Hello`} />
            </Empty>
          )}
          {stream.error.value ? <Failure error={stream.error.value} /> : null}
        </div>
      </section>
      <Latest stream={stream} />
    </div>
  );
}
