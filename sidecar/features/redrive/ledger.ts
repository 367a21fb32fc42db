import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { type LetterFilter, letterFilter } from '../../../contracts/redrive.ts';
import { HttpProblem } from '../../../process/http.ts';
import { type Letter, matches } from '../../api/calls/letter.ts';

/** Of the broker's usual 4,096 characters. The rest is for the gaps that refused letters leave in a page. */
const ROOM = 2900;
const LIMIT = 4096;
const CHARACTERS_PER_GAP = 12;
/** Up to here, naming a few letters is shorter than naming their filter. */
const FEW = { letters: 8, inAll: 200 };

const stored = z.object({
  version: z.literal(1),
  topicTag: z.string().optional(),
  /** Each offset as its distance from the one before, starting at the commit. */
  gaps: z.array(z.int()),
  /** `more` are further ranges under the same filter: each start and end as its distance from the one before. */
  sweeps: z.array(z.object({ filter: letterFilter, from: z.int(), end: z.int(), more: z.array(z.int()).optional() })),
});

/** Every letter between two offsets that matches the filter has been sent back. */
type Sweep = Omit<StoredSweep, 'more'>;
type StoredSweep = z.infer<typeof stored>['sweeps'][number];

/**
 * Which letters of one partition have been sent back: all below `floor`, and above it those that are named or swept.
 * A filter stands for any number of letters, so a filtered run of millions fits in one commit's metadata.
 */
export class Ledger {
  floor = 0;
  readonly #topicTag: string | undefined;
  readonly #offsets = new Set<number>();
  #sweeps: Sweep[] = [];

  constructor(topicTag: string | undefined, commit?: { offset: number; metadata: string }) {
    this.#topicTag = topicTag;
    // Kafka's own tools reset a group with no metadata.
    const saved = commit?.metadata ? decode(commit.metadata) : undefined;
    if (topicTag && saved?.topicTag && saved.topicTag !== topicTag) return;
    this.floor = commit?.offset ?? 0;
    this.#sweeps = saved?.sweeps.flatMap(unfold) ?? [];
    let offset = this.floor;
    for (const gap of saved?.gaps ?? []) {
      offset += gap;
      this.#offsets.add(offset);
    }
  }

  has(letter: Letter): boolean {
    const { offset } = letter.record;
    const swept = ({ filter, from, end }: Sweep): boolean => offset >= from && offset < end && matches(filter, letter);
    return offset < this.floor || this.#offsets.has(offset) || this.#sweeps.some(swept);
  }

  raise(floor: number): void {
    this.floor = Math.max(this.floor, floor);
    for (const offset of this.#offsets) if (offset < this.floor) this.#offsets.delete(offset);
    this.#sweeps = this.#sweeps.filter(({ end }) => end > this.floor);
  }

  /** `sent` are the letters from `from` to before `end` that matched, and that it did not have. */
  sweep(filter: LetterFilter, from: number, end: number, sent: number[]): void {
    if (end <= this.floor || end <= from) return;
    const touches = (each: Sweep): boolean =>
      isDeepStrictEqual(each.filter, filter) && each.end >= from && each.from <= end;
    const same = this.#sweeps.filter(touches);
    const few = sent.length <= FEW.letters && this.#offsets.size + sent.length <= FEW.inAll;
    if (same.length === 0 && (few || sent.length === 0)) {
      for (const offset of sent) if (offset >= this.floor) this.#offsets.add(offset);
      return;
    }
    const merged = {
      filter,
      from: Math.min(from, ...same.map((each) => each.from)),
      end: Math.max(end, ...same.map((each) => each.end)),
    };
    this.#sweeps = [...this.#sweeps.filter((each) => !touches(each)), merged];
    if (Object.keys(filter).length > 0) return;
    // With no filter it says all that others within it do.
    this.#sweeps = this.#sweeps.filter((each) => each === merged || each.from < merged.from || each.end > merged.end);
    for (const offset of this.#offsets) if (offset >= merged.from && offset < merged.end) this.#offsets.delete(offset);
  }

  commit(): { offset: number; metadata: string } {
    const offsets = [...this.#offsets].sort((a, b) => a - b);
    const text = (sweeps: StoredSweep[]): string =>
      JSON.stringify({ version: 1, topicTag: this.#topicTag, gaps: distances(offsets, this.floor), sweeps });
    // Release 0.1 passes over `more`, and would send those letters again, so it is used only where room is short.
    const plain = text(this.#sweeps);
    return { offset: this.floor, metadata: Buffer.byteLength(plain) <= ROOM / 2 ? plain : text(fold(this.#sweeps)) };
  }

  copy(): Ledger {
    return new Ledger(this.#topicTag, this.commit());
  }

  get isFull(): boolean {
    return Buffer.byteLength(this.commit().metadata) > ROOM;
  }

  /** Refused letters may take no more of it than this, so that filters still have room. */
  get isCrowded(): boolean {
    return Buffer.byteLength(JSON.stringify(fold(this.#sweeps).map(({ more }) => more))) > ROOM / 2;
  }

  /** How many letters can be tried at once, so that there is room to say so even if each is refused. */
  get roomForLetters(): number {
    return Math.max(1, Math.floor((LIMIT - Buffer.byteLength(this.commit().metadata)) / CHARACTERS_PER_GAP) - 20);
  }
}

function distances(offsets: number[], start: number): number[] {
  return offsets.map((offset, index) => offset - (offsets[index - 1] ?? start));
}

/** Names each filter once. */
function fold(sweeps: Sweep[]): StoredSweep[] {
  const byFilter = new Map<string, Sweep[]>();
  for (const sweep of sweeps.toSorted((a, b) => a.from - b.from)) {
    const name = JSON.stringify(sweep.filter);
    byFilter.set(name, [...(byFilter.get(name) ?? []), sweep]);
  }
  return [...byFilter.values()].map((same) => {
    const [first, ...rest] = same as [Sweep, ...Sweep[]];
    const edges = rest.flatMap(({ from, end }) => [from, end]);
    return rest.length > 0 ? { ...first, more: distances(edges, first.end) } : first;
  });
}

function unfold({ more = [], ...first }: StoredSweep): Sweep[] {
  const sweeps = [first];
  for (let index = 0; index + 1 < more.length; index += 2) {
    const from = (sweeps.at(-1) as Sweep).end + (more[index] as number);
    sweeps.push({ filter: first.filter, from, end: from + (more[index + 1] as number) });
  }
  return sweeps;
}

function decode(metadata: string): z.infer<typeof stored> {
  try {
    return stored.parse(JSON.parse(metadata));
  } catch {
    const fix = 'Upgrade the sidecar, or reset that group to the first dead letter that should go back.';
    throw new HttpProblem(409, `The redrive group holds progress that this version cannot read. ${fix}`);
  }
}
