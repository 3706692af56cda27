import { useSignalEffect } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { useErrorBoundary, useLayoutEffect, useRef } from "preact/hooks";
import { agentsById, channels } from "../live/agents.ts";
import { attention, unreadMail } from "../live/attention.ts";
import { claims } from "../live/claims.ts";
import { isCutOff } from "../live/hub.ts";
import { watchForNotifications } from "../live/notifications.ts";
import { chosenRepository } from "../live/repository.ts";
import { rules } from "../live/rules.ts";
import { viewer } from "../live/session.ts";
import { failedTasks, queues } from "../live/tasks.ts";
import { allConflicts, allIncidents, allTrees } from "../live/work.ts";
import { PaletteOpener } from "../palette/opener.tsx";
import { Button } from "../ui/controls.tsx";
import { Confirmation } from "../ui/dialog.tsx";
import { Empty, Failure, Page } from "../ui/layout.tsx";
import type { Parent } from "../ui/marks.tsx";
import { Skip } from "../ui/skip.tsx";
import { Toasts } from "../ui/toasts.tsx";
import { style } from "./frame.module.css";
import { path } from "./router.ts";
import { Sidebar } from "./sidebar.tsx";
import { VIEWS } from "./views.ts";

/** What the navigation and several views show. */
const SHARED = [
  viewer,
  agentsById,
  channels,
  claims,
  queues,
  failedTasks,
  rules,
  unreadMail,
  allTrees,
  allConflicts,
  allIncidents,
];

const NotFound = (): VNode => (
  <Page title="Not found">
    <Empty icon="search" title="No view has this address">
      <Button href="/">Go to the overview</Button>
    </Empty>
  </Page>
);

/** A fault in one view leaves the navigation standing. */
function Contained({ children }: Parent): ComponentChildren {
  const [error] = useErrorBoundary((fault) => reportError(fault));
  return error ? <Failure error={error} /> : children;
}

const Outage = (): VNode => (
  <div role="alert">
    {isCutOff.value && (
      <p class={style.outage} data-tone="warn">
        <strong>Connection lost.</strong> The page keeps trying, and will catch up by itself.
      </p>
    )}
  </div>
);

const currentView = () => VIEWS.find((view) => view.path === path.value);

export function Frame(): VNode {
  const main = useRef<HTMLElement>(null);
  const shownPath = useRef(path.value);
  const { Content } = currentView() ?? { Content: NotFound };

  useLayoutEffect(() => {
    const stops = [...SHARED.map((query) => query.watch()), watchForNotifications()];
    return () => {
      for (const stop of stops) stop();
    };
  }, []);

  useSignalEffect(() => {
    const count = attention.value.length;
    document.title = `${count > 0 ? `(${count}) ` : ""}${currentView()?.title ?? "Not found"} · Signalbox`;
  });

  useLayoutEffect(() => {
    if (shownPath.current === path.value) return;
    shownPath.current = path.value;
    main.current?.scrollTo(0, 0);
    main.current?.focus();
  }, [path.value]);

  return (
    <div class={style.frame}>
      <Skip to="main">Skip to the content</Skip>
      <Sidebar />
      <div class={style.frame.body}>
        <Outage />
        {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so a keyboard must be able to reach it */}
        <main ref={main} class={style.frame.main} tabIndex={0}>
          <Contained key={path.value + chosenRepository.value}>
            <Content />
          </Contained>
        </main>
        <PaletteOpener />
      </div>
      <Confirmation />
      <Toasts />
    </div>
  );
}
