// The entries of `feeds`.

import * as z from 'zod';
import { bindSince, findSwallowing } from '../../sources/sql/text.js';
import { TSIG_ALGORITHMS } from '../../protocol/dns/algorithms.js';
import * as value from './values.js';

const section = z.strictObject;
const { list, text } = value;

const query = z.string({ error: 'expected a SELECT' }).trim().min(1, 'expected a SELECT');
const hasSince = (given: string): boolean => bindSince(given, '').count > 0;
const wholeQuery = query.refine((given) => !hasSince(given), 'only "changes" has :since');
const given = (...values: unknown[]): number => values.filter((found) => found !== undefined).length;

const ANY_FEED = {
  name: text
    .regex(/^[a-z\d][a-z\d._-]*$/, 'expected lower-case letters, digits, dots and hyphens')
    .refine((name) => name !== 'files' && name !== 'store', 'that name is in use')
    .optional(),
  zones: list(value.domainName).optional(),
  maxStaleness: value.durationOrOff.optional(),
};

const sqlFeed = section({
  sql: z
    .string()
    .regex(
      /^(?:postgres(?:ql)?|mysql|mariadb):\/\//i,
      'expected a URL that begins with postgres:// or mysql://',
    ),
  passwordFile: text.optional(),
  passwordEnv: text.optional(),
  names: wholeQuery,
  reserved: wholeQuery.optional(),
  premium: wholeQuery.optional(),
  closed: wholeQuery.optional(),
  heartbeat: wholeQuery.optional(),
  changes: query.refine(hasSince, 'it has to use :since, as in WHERE updated_at >= :since').optional(),
  poll: value.duration.prefault('1s'),
  refresh: value.duration.prefault('15m'),
  overlap: value.durationOrZero.prefault('1m'),
  ...ANY_FEED,
})
  .refine(
    (feed) => given(feed.passwordFile, feed.passwordEnv) < 2,
    'give password-file or password-env, not both',
  )
  .superRefine((feed, context) => {
    const message = 'a comment in it runs on over a UNION: to keep its lines, write | for >';
    for (const key of ['names', 'reserved', 'premium', 'changes', 'closed'] as const)
      if (findSwallowing(feed[key] ?? '', !/^postgres/i.test(feed.sql))?.hasUnion)
        context.addIssue({ code: 'custom', path: [key], message });
  });

const tsig = section({
  name: text
    .regex(/^(?:[\w-]{1,63}(?:\.|$))+$/, "expected the key's name")
    .max(253)
    .transform((name) => name.replace(/\.$/, '').toLowerCase()),
  algorithm: z.string().toLowerCase().pipe(z.enum(TSIG_ALGORITHMS)).prefault('hmac-sha256'),
  secret: text.optional(),
  secretFile: text.optional(),
  secretEnv: text.optional(),
}).refine(
  (key) => given(key.secret, key.secretFile, key.secretEnv) === 1,
  'give one of secret, secret-file and secret-env',
);

const transferFeed = section({
  transfer: list(value.nameServer).refine(({ length }) => length > 0, 'expected the address of a primary'),
  zone: value.domainName,
  tsig: tsig.optional(),
  poll: value.duration.prefault('1m'),
  refresh: value.duration.prefault('12h'),
  ...ANY_FEED,
}).refine(
  ({ zone, zones = [] }) => zones.every((other) => `.${other}`.endsWith(`.${zone}`)),
  'its zones have to lie under its zone',
);

export type SqlConfig = z.output<typeof sqlFeed>;
export type TransferConfig = z.output<typeof transferFeed>;
export type FeedConfig = SqlConfig | TransferConfig;

export const feed = value.oneOf({ sql: sqlFeed, transfer: transferFeed }, 'a feed needs "sql" or "transfer"');

interface WithFeeds {
  zones: string[];
  feeds: FeedConfig[];
}

/** The zones whose names a feed has. */
export function zonesOf(entry: FeedConfig, { zones, feeds }: WithFeeds): string[] {
  if ('transfer' in entry) return [...new Set([entry.zone, ...(entry.zones ?? [])])];
  const transferred = feeds.flatMap((other) => ('transfer' in other ? zonesOf(other, { zones, feeds }) : []));
  return [...new Set(entry.zones ?? (zones.length > 0 ? zones : transferred))];
}

export function followedZones(config: WithFeeds): string[] {
  return [...new Set(config.feeds.flatMap((entry) => zonesOf(entry, config)))];
}

/** For logs, metrics and the state. Those that have no name and would share one are numbered. */
export function namesOf(feeds: readonly FeedConfig[]): string[] {
  const usual = feeds.map((entry) => entry.name ?? ('sql' in entry ? 'sql' : `transfer-${entry.zone}`));
  return usual.map((name, position) => {
    const earlier = usual.slice(0, position).filter((other) => other === name).length;
    return earlier === 0 || feeds[position].name ? name : `${name}-${earlier + 1}`;
  });
}

export function findFeedConflict(config: WithFeeds & { notify?: value.Address }): string | undefined {
  const { feeds, notify = 'off' } = config;
  const twice = namesOf(feeds).find((name, position, names) => names.indexOf(name) < position);
  if (twice) return `feeds: two are named ${twice}`;
  if (feeds.some((entry) => zonesOf(entry, config).length === 0))
    return 'an SQL feed needs zones: name those whose names it has';
  return notify !== 'off' && !feeds.some((entry) => 'transfer' in entry)
    ? 'notify needs a feed with "transfer"'
    : undefined;
}
