import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';

/** Moves a token from the address into this tab's storage, so that it stays out of bookmarks and screen shares. */
export function keepToken(): void {
  const token = /^#token=(\w+)$/.exec(location.hash)?.[1];
  if (!token) return;
  sessionStorage.setItem('token', token);
  history.replaceState(null, '', '/');
}

/** The answer as it was written, which keeps big integers whole. It throws the refusal's own words. */
export async function apiText(path: string, method = 'GET', body?: unknown): Promise<string> {
  const headers = { authorization: `Bearer ${sessionStorage.getItem('token')}` };
  const response = await fetch(`/api/${path}`, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error('The command that serves this page has stopped. Start it again.');
  });
  if (!response.ok) throw new Error((await response.json()).detail);
  return response.text();
}

/** `any/v1/…` is a route of the sidecar's API, on any pod. */
export async function api<T>(path: string, method?: string, body?: unknown): Promise<T> {
  return JSON.parse(await apiText(path, method, body));
}

/** `changes` counts the user's actions: each one refreshes all that is shown. */
export const Updates = createContext({ live: true, changes: 0 });

export interface Polled<T> {
  /** The last good answer. It stays through an error. */
  data?: T;
  error?: string;
}

/** Asks again and again, one request at a time. */
export function usePoll<T>(path: string, everyMs = 1000): Polled<T> {
  const { live, changes } = useContext(Updates);
  const [state, setState] = useState<Polled<T> & { path?: string }>({});
  useEffect(() => {
    let timer: number | undefined;
    let wanted = true;
    const ask = async (): Promise<void> => {
      const next = await api<T>(path).then(
        (data) => ({ data, error: undefined }),
        (error: Error) => ({ error: error.message }),
      );
      if (!wanted) return;
      setState((last) => ({ ...(last.path === path && last), ...next, path }));
      if (live) timer = window.setTimeout(ask, everyMs);
    };
    void ask();
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [path, everyMs, live, changes]);
  return state.path === path ? state : {};
}

/** Leaves out what is empty. */
export function queryOf(values: Record<string, string | number>): string {
  const given = Object.entries(values).filter(([, value]) => value !== '');
  return new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
}
