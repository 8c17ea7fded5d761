// How figures are taken: many short rounds, in each of which every contestant has one turn.

/** The measurements of each contestant. Those at one index are of the same round. */
export type Samples = Record<string, number[]>;

const FEWEST_ROUNDS = 3;

/** Multiplies every figure's time: more for a noisy machine, less for a quick look. */
const TIME_SCALE = Number(Deno.env.get("BENCH_TIME_SCALE") ?? 1);

/** How long a test host keeps the machine, if its round has ended by then. */
const HOST_TURN_MS = 1_500;

let awaitTurn: (done: number) => Promise<void> = () => Promise.resolve();

/** `wait` is told how far the rounds have come, and returns once other test hosts have had their turns. */
export function shareMachine(wait: typeof awaitTurn): void {
  awaitTurn = wait;
}

/** Each takes one turn, and gives its measurement. */
export type Contestants = Record<string, () => Promise<number>>;

/** A figure that is yet to be measured, for about `seconds` in all. */
export interface Contest {
  seconds: number;
  contestants: Contestants;
}

/**
 * Gives each contest with its samples. The next round goes to the one that has used the least of its time, so that all
 * are spread over the whole span, and a slow minute falls on none alone. Each round has an order of its own.
 */
export async function interleave<T extends Contest>(contests: T[]): Promise<(T & { samples: Samples })[]> {
  const all = contests.map((contest) => ({ contest, samples: {} as Samples, rounds: 0, used: 0 }));
  for (let turnEnds = 0;;) {
    const [next] = all.filter(({ rounds, used }) => rounds < FEWEST_ROUNDS || used < 1).sort((a, b) => a.used - b.used);
    if (!next) return all.map(({ contest, samples }) => ({ ...contest, samples }));
    if (performance.now() > turnEnds) {
      await awaitTurn(next.used);
      turnEnds = performance.now() + HOST_TURN_MS;
    }
    const { contest: { seconds, contestants }, samples } = next;
    const ms = await timed(async () => {
      for (const name of orderOf(Object.keys(contestants), next.rounds++)) {
        (samples[name] ??= []).push(await contestants[name]());
      }
    });
    next.used += ms / (seconds * TIME_SCALE * 1000);
  }
}

/** Every rotation forwards, then every rotation backwards. */
function orderOf(names: string[], round: number): string[] {
  const rotated = names.map((_, turn) => names[(round + turn) % names.length]);
  return Math.floor(round / names.length) % 2 === 0 ? rotated : rotated.reverse();
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
