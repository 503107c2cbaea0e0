/** Every counter. A label takes only the values listed here, so no request can add one. */
export const FAMILIES = {
  requests: { help: 'LWZ requests by dialect.', label: 'dialect', values: ['rfc4993', 'draft'] },
  lookups: {
    help: 'Availability lookups on all transports, by result.',
    label: 'result',
    values: ['available', 'registered', 'reserved', 'invalid', 'unknown'],
  },
  prices: {
    help: 'Available names of which the upstream has not said whether they are premium.',
    label: 'result',
    values: ['unpriced'],
  },
  errors: {
    help: 'LWZ error replies by kind.',
    label: 'kind',
    values: ['descriptor', 'payload', 'authority', 'version', 'system', 'overload'],
  },
  size_errors: {
    help: 'LWZ replies or requests that did not fit.',
    label: 'of',
    values: ['response', 'request'],
  },
  decoded: { help: 'LWZ payloads by what read them.', label: 'path', values: ['scanner', 'parser'] },
  lru_lookups: { help: 'Lookups in the LRU.', label: 'result', values: ['hit', 'miss'] },
  dropped: {
    help: 'UDP packets left unanswered, by reason.',
    label: 'reason',
    values: ['reply', 'source_port', 'denied', 'rate_limit', 'send_failed'],
  },
  segmented: {
    help: 'UDP replies that were to leave in one call with others, by what the kernel did.',
    label: 'result',
    values: ['sent', 'refused'],
  },
  reloads: { help: 'Reloads by outcome.', label: 'result', values: ['ok', 'failed'] },
  restarts: { help: 'Crashed threads that were started again.', label: 'thread', values: ['udp'] },
  store_polls: { help: 'Reads of the change log.', label: 'result', values: ['ok', 'failed'] },
  feed_updates: {
    help: 'What SQL feeds and zone transfers have read, by outcome.',
    label: 'result',
    values: ['whole', 'changes', 'failed'],
  },
  feed_audits: {
    help: 'Full syncs of SQL feeds, by whether the polls had brought all of their sales.',
    label: 'result',
    values: ['passed', 'failed'],
  },
  notifies: { help: 'DNS NOTIFY messages.', label: 'result', values: ['accepted', 'refused'] },
  changes: {
    help: 'Live changes given to this server, by outcome.',
    label: 'result',
    values: ['applied', 'refused', 'failed'],
  },
  beep_sessions: {
    help: 'BEEP connections by what became of them.',
    label: 'event',
    values: ['accepted', 'refused', 'failed'],
  },
  beep_requests: { help: 'IRIS requests over BEEP.', label: 'result', values: ['ok', 'error'] },
  whois_queries: { help: 'WHOIS and DAS queries.', label: 'result', values: ['answered', 'refused'] },
  epp_commands: { help: 'EPP commands.', label: 'result', values: ['ok', 'error', 'login_failed'] },
  http_responses: { help: 'HTTP responses by class.', label: 'status', values: ['2xx', '4xx', '5xx'] },
} as const;

type Families = typeof FAMILIES;

/** Upper bounds, in seconds, of the handling-time histogram. */
export const HANDLING_BOUNDS = [1e-6, 2.5e-6, 5e-6, 1e-5, 2.5e-5, 5e-5, 1e-4, 2.5e-4, 1e-3, 1e-2];

let size = 0;

/** Where each counter is in a block: `counters[COUNTER.lookups.available]++`. */
export const COUNTER = Object.fromEntries(
  Object.entries(FAMILIES).map(([name, { values }]) => [
    name,
    Object.fromEntries(values.map((value) => [value, size++])),
  ]),
) as { [Name in keyof Families]: Record<Families[Name]['values'][number], number> };

/** Each listener counts these in blocks of its own, and they are labelled with its name. */
export const RATE_LIMITED = size++;
export const DENIED = size++;

export const HANDLING_SUM = size++;
/** One bucket for each bound, and one for the rest. */
export const HANDLING_BUCKETS = size;

/** One thread's counters, in memory that the scraping thread can read. */
export type Counters = Float64Array;

export function createCounters(): Counters {
  return new Float64Array(new SharedArrayBuffer(8 * (HANDLING_BUCKETS + HANDLING_BOUNDS.length + 1)));
}

/** Records `packets` that together took `seconds[0]`. An array, since V8 would box a lone fraction. */
export function observeHandling(counters: Counters, seconds: Float64Array, packets: number): void {
  const each = seconds[0] / packets;
  let bucket = 0;
  while (bucket < HANDLING_BOUNDS.length && each > HANDLING_BOUNDS[bucket]) bucket++;
  counters[HANDLING_BUCKETS + bucket] += packets;
  counters[HANDLING_SUM] += seconds[0];
}
