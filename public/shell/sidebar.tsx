import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { presentAgents } from "../live/agents.ts";
import { attention } from "../live/attention.ts";
import { isCutOff } from "../live/hub.ts";
import { chosenRepository } from "../live/repository.ts";
import { logOut, viewer } from "../live/session.ts";
import { repositories, repositoryLabel } from "../live/work.ts";
import { togglePalette } from "../palette/opener.tsx";
import { Button } from "../ui/controls.tsx";
import { number } from "../ui/format.ts";
import { Icon } from "../ui/icon.tsx";
import { Badge, Lamp, Unseen } from "../ui/marks.tsx";
import { path, setParams } from "./router.ts";
import { style } from "./sidebar.module.css";
import { switchTheme, theme } from "./theme.ts";
import { VIEWS } from "./views.ts";

const SHORTCUT = /Mac|iPhone|iPad/.test(navigator.userAgent) ? "⌘ K" : "Ctrl K";

/** How many alerts a view has that need attention. */
function Count({ of }: { of: string }): VNode | null {
  const alerts = attention.value.filter(({ href }) => href.split("?")[0] === of);
  if (alerts.length === 0) {
    const online = of === "/agents" ? presentAgents.value.length : 0;
    return online > 0 ? <span class={style.nav.count}>{number(online)}</span> : null;
  }
  return (
    <Badge tone={alerts.some(({ tone }) => tone === "bad") ? "bad" : "warn"}>
      {number(alerts.length)}
      <Unseen> to look at</Unseen>
    </Badge>
  );
}

function Navigation(): VNode {
  const nav = useRef<HTMLElement>(null);
  // On a phone the links are one row that scrolls. They move when the typeface or a count arrives.
  useLayoutEffect(() => {
    const row = nav.current;
    const current = row?.querySelector<HTMLElement>("[aria-current]");
    if (!row || !current) return;
    const observer = new ResizeObserver(() =>
      row.scrollTo({ left: current.offsetLeft - (row.clientWidth - current.offsetWidth) / 2 }),
    );
    for (const link of row.children) observer.observe(link);
    return () => observer.disconnect();
  }, [path.value]);
  return (
    <nav ref={nav} class={style.nav} aria-label="Views">
      {VIEWS.map(({ path: href, title, icon, Content }) => (
        <a
          key={href}
          class={style.nav.link}
          href={href}
          aria-current={href === path.value ? "page" : undefined}
          onPointerEnter={Content.load}
        >
          <Icon name={icon} />
          <span class={style.nav.title}>{title}</span>
          <Count of={href} />
        </a>
      ))}
    </nav>
  );
}

function RepositorySwitch(): VNode | null {
  const all = repositories.value;
  if (all.length < 2 && chosenRepository.value === "") return null;
  return (
    <select
      class={style.repository}
      aria-label="Repository"
      value={chosenRepository.value}
      onChange={({ currentTarget }) => {
        chosenRepository.value = currentTarget.value;
        setParams({ repository: undefined });
      }}
    >
      <option value="">All repositories</option>
      {all.map((name) => (
        <option key={name} value={name}>
          {repositoryLabel(name)}
        </option>
      ))}
    </select>
  );
}

export function Sidebar(): VNode {
  const { workspace, name, role } = viewer.data.value ?? {};
  const isLive = !isCutOff.value;
  const other = theme.value === "dark" ? "light" : "dark";
  return (
    <header class={style.sidebar}>
      <div class={style.brand}>
        <img src="/icon.svg" alt="" width="28" height="28" />
        <p class={style.brand.words}>
          <strong>Signalbox</strong>
          <span class={style.brand.place}>{workspace ?? location.host}</span>
        </p>
      </div>
      <button type="button" class={style.find} aria-keyshortcuts="Control+K Meta+K" onClick={togglePalette}>
        <Icon name="search" />
        <span class={style.find.word}>Find</span>
        <kbd class={style.find.keys}>{SHORTCUT}</kbd>
      </button>
      <RepositorySwitch />
      <Navigation />
      <div class={style.foot}>
        <p class={style.foot.status}>
          <Lamp tone={isLive ? "good" : "warn"} />
          <span>{isLive ? "Live" : "Offline"}</span>
        </p>
        {name && (
          <span class={style.foot.name} title={`${name}, ${role}`}>
            {name}
          </span>
        )}
        <Button kind="quiet" icon={other} label={`Switch to the ${other} theme`} onClick={switchTheme} />
        {name && <Button kind="quiet" icon="leave" label="Log out" onClick={logOut} />}
      </div>
    </header>
  );
}
