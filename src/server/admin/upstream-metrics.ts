import type { UpstreamQueue } from '../../upstream/queue.js';
import type { UpstreamEntry } from '../upstream-entry.js';

type Sample = [labels: Record<string, string>, value: number];

export interface UpstreamMetric {
  help: string;
  type: 'counter' | 'gauge';
  /** Beside `upstream`. */
  label?: string;
  /** A value that is not finite is left out. */
  read(entry: UpstreamEntry): number | Record<string, number>;
}

const queuesOf = ({ queues }: UpstreamEntry): UpstreamQueue[] => [...queues.values()];

export const UPSTREAM_METRICS: Record<string, UpstreamMetric> = {
  upstream_up: {
    help: '1 while the upstream can be asked.',
    type: 'gauge',
    read: (entry) => Number(queuesOf(entry).every(({ isUp }) => isUp)),
  },
  upstream_sessions: {
    help: 'Open connections to the upstream.',
    type: 'gauge',
    read: (entry) => queuesOf(entry).reduce((sum, { upstream }) => sum + upstream.sessions, 0),
  },
  upstream_quota_left: {
    help: 'Checks that commands-per-minute still allows. Absent without it.',
    type: 'gauge',
    read: (entry) =>
      Math.min(
        entry.config.commandsPerMinute ?? Infinity,
        ...queuesOf(entry).map(({ options }) => options.quota.left),
      ),
  },
  upstream_local_share: {
    help: "The share of the names in the upstream's zones that local data has answered, since the start.",
    type: 'gauge',
    read: ({ stats: { names } }) => names.local / Object.values(names).reduce((sum, count) => sum + count),
  },
  upstream_checks_total: {
    help: 'Checks sent to the upstream.',
    type: 'counter',
    read: ({ stats }) => stats.checks,
  },
  upstream_names_total: {
    help: "Names in the upstream's zones, by how they came by their answer.",
    type: 'counter',
    label: 'result',
    read: ({ stats }) => stats.names,
  },
  upstream_errors_total: {
    help: 'Checks that failed, by kind.',
    type: 'counter',
    label: 'kind',
    read: ({ stats }) => stats.errors,
  },
};

export function samplesOf(name: string, entries: readonly UpstreamEntry[]): Sample[] {
  const metric = UPSTREAM_METRICS[name];
  return entries
    .flatMap((entry): Sample[] => {
      const value = metric.read(entry);
      const labels = { upstream: entry.config.name };
      if (typeof value === 'number') return [[labels, value]];
      return Object.entries(value).map(([kind, count]) => [{ ...labels, [metric.label ?? '']: kind }, count]);
    })
    .filter(([, value]) => Number.isFinite(value));
}
