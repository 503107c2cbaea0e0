import type { Report } from './run.js';

export interface Step extends Report {
  rate: number;
  /** `generator` means that this program could not send so much, which says nothing about the server. */
  outcome: 'kept up' | 'generator' | 'loss' | 'slow';
}

const MAX_LOSS = 0.001;
const STEPS = 6;

function outcomeOf({ loss, packetsPerSecond, generatorLimited }: Report, rate: number): Step['outcome'] {
  // A queue can hide overload for the length of a step, but not from the rate of replies.
  if (loss < MAX_LOSS && packetsPerSecond >= 0.99 * rate) return 'kept up';
  return generatorLimited ? 'generator' : loss >= MAX_LOSS ? 'loss' : 'slow';
}

/**
 * Bisects for the highest fixed rate that loses under 0.1% and is kept up, starting from what a closed loop
 * reached. Undefined if none was. Each step is added to `steps`.
 */
export async function findTopRate(
  closedLoop: number,
  run: (rate: number) => Promise<Report>,
  steps: Step[] = [],
): Promise<(Report & { rate: number }) | undefined> {
  let best: (Report & { rate: number }) | undefined;
  let limited = false;
  let low = 0;
  let high = 1.5 * closedLoop;
  for (let count = 0; count < STEPS; count++) {
    const rate = Math.max(1, Math.round((low + high) / 2));
    const report = await run(rate);
    if (report.interrupted) break;
    const outcome = outcomeOf(report, rate);
    steps.push({ ...report, rate, outcome });
    if (outcome === 'kept up') {
      low = rate;
      best = { ...report, rate };
    } else {
      high = rate;
      limited = outcome === 'generator';
    }
  }
  return best && { ...best, generatorLimited: limited };
}
