import { type JSX, render } from 'preact';
import { useContext, useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { figure } from '../../../scaling/words.ts';
import type { Overview } from '../../remote/overview.ts';
import { keepToken, Updates, usePoll } from './api.ts';
import { ActionHost } from './parts/actions.tsx';
import { Badge, Notice } from './parts/basics.tsx';
import { ThemeButton } from './parts/theme.tsx';
import { type Sample, withSample } from './samples.ts';
import { VIEWS } from './views.ts';

function Page(): JSX.Element {
  const [live, setLive] = useState(true);
  const [changes, setChanges] = useState(0);
  const [hash, setHash] = useState(location.hash);
  const changed = (): void => setChanges((n) => n + 1);
  useEffect(() => {
    addEventListener('hashchange', () => {
      keepToken();
      setHash(location.hash);
    });
  }, []);
  return (
    <Updates.Provider value={useMemo(() => ({ live, changes }), [live, changes])}>
      <ActionHost onChange={changed}>
        <Frame hash={hash} onLive={setLive} />
      </ActionHost>
    </Updates.Provider>
  );
}

function Frame({ hash, onLive }: { hash: string; onLive(live: boolean): void }): JSX.Element {
  const { live } = useContext(Updates);
  const { data: overview, error } = usePoll<Overview>('overview');
  const seen = useRef<{ overview?: Overview; samples: Sample[] }>({ samples: [] });
  if (overview && overview !== seen.current.overview) {
    seen.current = { overview, samples: withSample(seen.current.samples, overview, seen.current.overview, Date.now()) };
  }
  const views = VIEWS.filter(({ applies }) => !applies || (overview && applies(overview)));
  const current = views.find(({ name }) => hash === `#${name}`) ?? VIEWS[0];
  const health = error ? 'Disconnected' : overview?.health;
  const title = overview ? `${overview.pool}: ${health}` : 'ConsumerPool';
  useEffect(() => {
    document.title = title;
  }, [title]);

  return (
    <>
      <header>
        <div class="bar">
          <img src="/icon.svg" alt="" width="28" height="28" />
          <h1>{overview?.pool ?? 'ConsumerPool'}</h1>
          <span role="status">{health && <Badge text={health} />}</span>
          <span class="push" />
          <button type="button" onClick={() => onLive(!live)}>
            {live ? 'Freeze view' : 'Resume live view'}
          </button>
          <ThemeButton />
        </div>
        <nav class="bar" aria-label="Views">
          {views.map((view) => {
            const urgent = (overview && view.urgent?.(overview)) || 0;
            return (
              <a key={view.name} href={`#${view.name}`} aria-current={view === current ? 'page' : undefined}>
                {view.title} {urgent > 0 && <span class="count">{figure(urgent)}</span>}
              </a>
            );
          })}
        </nav>
      </header>
      <main tabIndex={-1}>
        {error && <Notice title={overview ? 'This view is out of date' : 'Cannot read the pool'} text={error} />}
        {overview && <current.Body overview={overview} samples={seen.current.samples} />}
        {!overview && !error && <p class="empty">Asking the pods…</p>}
      </main>
    </>
  );
}

keepToken();
render(<Page />, document.body.appendChild(document.createElement('div')));
