import type { UpstreamEntry } from '../upstream-entry.js';
import type { Metric, Sample } from './state.js';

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
  upstream_up: ofUpstreams('1 while the upstream can be asked.', ({ problem }) =>
    Number(problem === undefined),
  ),
  upstream_sessions: ofUpstreams('Open connections to the upstream.', ({ sessions }) => sessions),
  upstream_quota_left: ofUpstreams(
    'Checks that the tightest quota still allows, with its reserve. Absent without a quota.',
    ({ quotaLeft = NaN }) => quotaLeft,
  ),
  upstream_quota_used_ratio: ofUpstreams(
    'The share of the tightest quota that is spent, outside its reserve. Absent without a quota.',
    ({ quotaUsed = NaN }) => quotaUsed,
  ),
  upstream_over_quota_total: ofUpstreams(
    "Names that were unknown because the quota, or their client's share of it, was spent.",
    ({ stats }) => stats.overQuota,
  ),
  upstream_unpriced_total: ofUpstreams(
    'Free names from the upstream that got no price.',
    ({ stats }) => stats.unpriced,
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
