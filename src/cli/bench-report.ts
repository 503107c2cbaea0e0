// What a load test has shown, in words, and whether it has passed.

import { formatCount } from '../core/text.js';
import type { Step } from '../loadgen/ramp.js';
import type { Report, Second } from '../loadgen/run.js';
import { CAUSES, type Cause } from '../loadgen/workload.js';

export interface Thresholds {
  /** In names a second. */
  minRate?: number;
  maxP99Micros?: number;
}

const percent = (share: number): string => `${(100 * share).toFixed(3)}%`;

export function describeSecond({ second, packetsPerSecond, lost, p50, p99 }: Second): string {
  return `${String(second).padStart(4)} s: ${formatCount(packetsPerSecond)} requests/s, ${formatCount(lost)} lost, p50 ${p50} µs, p99 ${p99} µs`;
}

export function summaryOf(report: Report & { rate?: number }): string[][] {
  const { results, latencyMicros: latency, lost, stalledMs } = report;
  const counts = (['registered', 'available', 'wrong', 'error'] as const).map(
    (kind) => `${formatCount(results[kind])} ${kind}`,
  );
  return [
    ...(report.rate ? [['Top rate', `${formatCount(report.rate)} requests a second`]] : []),
    [
      'Packets',
      `${formatCount(report.packetsPerSecond)} a second (${formatCount(report.received)} in ${report.seconds.toFixed(1)} s)`,
    ],
    ['Names', `${formatCount(report.namesPerSecond)} a second, rightly answered`],
    ['Lost', `${formatCount(lost)} (${percent(report.loss)})`],
    ['Results', counts.join(', ')],
    [
      'Latency',
      `p50 ${latency.p50} µs, p99 ${latency.p99} µs, p99.9 ${latency.p999} µs, max ${latency.max} µs${lost > 0 ? `, without the ${formatCount(lost)} lost` : ''}`,
    ],
    ...(stalledMs > 0
      ? [
          [
            'Stalls',
            `the generator was held up for ${formatCount(stalledMs)} ms, which are left out of the latency`,
          ],
        ]
      : []),
  ];
}

export function tableOf(steps: readonly Step[]): string[][] {
  return [
    ['Rate', 'Answered', 'Lost', 'p99, µs', 'Outcome'],
    ...steps.map(({ rate, packetsPerSecond, loss, latencyMicros, outcome }) => [
      formatCount(rate),
      formatCount(packetsPerSecond),
      percent(loss),
      formatCount(latencyMicros.p99),
      outcome === 'generator' ? 'the generator ran out' : outcome,
    ]),
  ];
}

export function warningsOf({ generatorLimited, interrupted, results }: Report): string[] {
  return [
    interrupted && 'the run was interrupted',
    generatorLimited &&
      'the generator was the limit, not the server: give it a core of its own, or run several',
    ...Object.entries(results.causes).map(
      ([cause, count]) => `${formatCount(count)} of the names got ${cause}: ${CAUSES[cause as Cause]}`,
    ),
  ].filter((warning) => warning !== false);
}

/** Each makes the exit status 1. A wrong answer counts in whichever run it came. */
export function failuresOf(
  report: Report,
  runs: readonly Report[],
  { minRate = 0, maxP99Micros = Infinity }: Thresholds,
): string[] {
  const { namesPerSecond, p99WithLostMicros: p99, results } = report;
  const wrong = [...new Set(runs.flatMap((run) => run.results.wrongAnswers))].slice(0, 5);
  return [
    wrong.length > 0 &&
      `some answers were wrong (${wrong.join('; ')}): does the server hold the names of --names, or of --print-names?`,
    results.registered + results.available === 0 && 'no name was rightly answered',
    namesPerSecond < minRate &&
      `${formatCount(namesPerSecond)} names a second is under --min-rate ${formatCount(minRate)}`,
    (p99 ?? Infinity) > maxP99Micros &&
      `--max-p99 is missed: ${p99 === null ? 'more than 1% of the requests were lost' : `p99 is ${p99} µs, with lost requests as the slowest`}`,
  ].filter((failure) => failure !== false);
}
