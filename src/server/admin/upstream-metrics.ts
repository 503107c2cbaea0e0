import type { UpstreamEntry } from '../upstream-entry.js';
import type { Metric, Sample } from './state.js';
import { describeUpstream } from './status.js';

function ofUpstreams(help: string, read: (entry: UpstreamEntry) => number): Metric {
  return {
    help,
    labels: ['upstream'],
    read: ({ upstreams }) => upstreams.entries.map((entry) => [{ upstream: entry.config.name }, read(entry)]),
  };
}

/** A sample for each count of this kind, with its key as `label`. */
function ofCounts(help: string, label: string, kind: 'names' | 'errors'): Metric {
  const samplesOf = ({ config, stats }: UpstreamEntry): Sample[] =>
    Object.entries(stats[kind]).map(([key, count]) => [{ upstream: config.name, [label]: key }, count]);
  return { help, labels: ['upstream', label], read: ({ upstreams }) => upstreams.entries.flatMap(samplesOf) };
}

export const UPSTREAM_METRICS: Record<string, Metric> = {
  upstream_up: ofUpstreams('1 while the upstream can be asked.', (entry) =>
    Number(describeUpstream(entry).up),
  ),
  upstream_sessions: ofUpstreams(
    'Open connections to the upstream.',
    (entry) => describeUpstream(entry).sessions,
  ),
  upstream_quota_left: ofUpstreams(
    'Checks that the tightest quota still allows, with its reserve. Absent without a quota.',
    (entry) => describeUpstream(entry).quotaLeft ?? Infinity,
  ),
  upstream_local_share: ofUpstreams(
    "The share of the names in the upstream's zones that local data has answered, since the start.",
    ({ stats: { names } }) => names.local / Object.values(names).reduce((sum, count) => sum + count),
  ),
  upstream_checks_total: ofUpstreams('Checks sent to the upstream.', ({ stats }) => stats.checks),
  upstream_names_total: ofCounts(
    "Names in the upstream's zones, by how they came by their answer.",
    'result',
    'names',
  ),
  upstream_errors_total: ofCounts('Checks that failed, by kind.', 'kind', 'errors'),
};
