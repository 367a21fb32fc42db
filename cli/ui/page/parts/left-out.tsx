import type { JSX } from 'preact';
import type { Failure } from '../../../remote/pool.ts';

/** A list that lacks some pods must say so. */
export function LeftOut({ pods = [] }: { pods: Failure[] | undefined }): JSX.Element | null {
  if (pods.length === 0) return null;
  return <p class="foot">Left out, because they did not answer: {pods.map(({ pod }) => pod).join(', ')}.</p>;
}
