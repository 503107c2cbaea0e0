// Every setting. In a file a key is in kebab-case, and as a variable it is DCHKD_ and the path in upper case.

import * as z from 'zod';
import { ConfigError } from '../../core/errors.js';
import { MAX_LABEL } from '../../core/names/key.js';
import { LOOPBACK } from '../../core/net/address.js';
import type { Prices } from '../../core/rules/prices.js';
import { toAscii } from '../../core/names/name.js';
import { printable } from '../../core/text.js';
import { isEncoding } from '../../formats/input/decode.js';
import { PASSWORD_HASH } from '../../listeners/epp/passwords.js';
import { PERSONAL_FIELDS } from '../../protocol/dreg/privacy.js';
import { feed, findFeedConflict, followedZones } from './feeds.js';
import { closestTo } from './suggestion.js';
import { DEFAULT_MAX_LOSS } from './units.js';
import { findUpstreamConflict, upstream, upstreamsOf } from './upstreams.js';
import * as value from './values.js';

const section = z.strictObject;
const { list, text, whole, flag } = value;

const reveal = list(z.enum(['all', ...PERSONAL_FIELDS]))
  .transform((fields) => PERSONAL_FIELDS.filter((field) => fields.includes('all') || fields.includes(field)))
  .prefault([]);

const namesPerSecond = whole(1, 100_000_000);
const bytesPerSecond = whole(1000, 1_000_000_000);
const networks = list(value.network);

const prices = section({
  currency: value.currency,
  create: value.amount.optional(),
  renew: value.amount.optional(),
  transfer: value.amount.optional(),
  restore: value.amount.optional(),
}).transform(({ currency, create, ...later }): Prices => ({
  currency,
  ...(create && { price: create }),
  ...later,
}));

const retail = section({
  currency: value.currency.optional(),
  margin: value.percentage,
  ending: value.ending.optional(),
  rates: z
    .record(
      z.string().regex(/^[A-Z]{3}$/i),
      value.amount.refine((rate) => Number(rate) > 0, 'expected more than 0'),
    )
    .transform((rates) =>
      Object.fromEntries(Object.entries(rates).map(([code, rate]) => [code.toUpperCase(), rate])),
    )
    .optional(),
}).refine(({ currency, rates }) => currency ?? !rates, 'rates need the currency that they are in');

const apiToken = section({
  token: value.token.optional(),
  tokenFile: text.optional(),
  tokenEnv: text.optional(),
  class: text.optional(),
}).refine(
  ({ token, tokenFile, tokenEnv }) => [token, tokenFile, tokenEnv].filter(Boolean).length === 1,
  'give one of token, token-file and token-env',
);

const policy = section({
  minLength: whole(1, MAX_LABEL).prefault(1),
  maxLength: whole(1, MAX_LABEL).prefault(MAX_LABEL),
  idn: flag.prefault(true),
  emoji: flag.prefault(false),
  idnTables: list(text).prefault([]),
  blockVariants: flag.optional(),
  maxStaleness: value.durationOrOff.optional(),
  definitive: flag.optional(),
  opens: value.opening.optional(),
  prices: prices.optional(),
  margin: value.percentage.optional(),
  // A pattern may hold commas.
  reservedPatterns: z.preprocess((given: string | string[]) => [given].flat(), z.array(text)).prefault([]),
})
  .refine(({ minLength, maxLength }) => minLength <= maxLength, 'min-length is more than max-length')
  .refine(
    ({ blockVariants, idnTables }) => !blockVariants || idnTables.length > 0,
    'block-variants needs idn-tables',
  );

const eppAccount = section({
  password: z
    .string({ error: 'expected text (put a number in quotes)' })
    .trim()
    .min(6, 'expected at least 6 characters')
    .optional(),
  passwordHash: z.string().regex(PASSWORD_HASH, 'expected what "dchkd hash-password" prints').optional(),
  class: text.optional(),
}).refine(
  ({ password, passwordHash }) => !password !== !passwordHash,
  'give either password or password-hash',
);

export const schema = section({
  files: list(text).prefault([]),
  reserved: list(text).prefault([]),
  premium: list(text).prefault([]),
  zonePrices: text.optional(),
  retail: retail.optional(),
  zones: list(value.domainName).prefault([]),
  db: text.optional(),
  feeds: z.array(feed).prefault([]),
  notify: value.address.optional(),
  skipInvalid: flag.prefault(false),
  replace: flag.prefault(false),
  force: flag.prefault(false),
  definitive: flag.optional(),
  maxLoss: value.share.prefault(DEFAULT_MAX_LOSS),
  state: text.optional(),
  nameColumn: value.column.optional(),
  withdrawnColumn: text.optional(),
  encoding: text.refine(isEncoding, 'expected an encoding such as windows-1250').optional(),
  dateOrder: z.enum(['dmy', 'mdy']).optional(),
  maxStaleness: value.durationOrOff.optional(),
  maxWriteAge: value.durationOrOff.optional(),

  lwz: value.address.prefault('127.0.0.1:7150'),
  beep: value.address.prefault('127.0.0.1:7020'),
  http: value.address.prefault('127.0.0.1:8715'),
  whois: value.address.prefault('off'),
  epp: value.address.prefault('off'),
  admin: value.address.prefault('127.0.0.1:9715'),
  writeToken: value.token.optional(),
  workers: whole(1, 256).prefault(1),
  engine: z.enum(['auto', 'native', 'dgram']).prefault('auto'),
  offload: flag.prefault(true),
  dialect: z.enum(['auto', 'rfc4993', 'draft']).prefault('auto'),
  cacheSize: value.size.prefault('16MiB'),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).prefault('info'),

  aliases: list(value.domainName).prefault([]),
  policies: z
    .record(
      z.string().refine((zone) => zone === '*' || toAscii(zone)),
      policy,
    )
    .transform((policies) =>
      Object.fromEntries(Object.entries(policies).map(([zone, rules]) => [toAscii(zone) ?? zone, rules])),
    )
    .prefault({}),
  details: flag.prefault(false),
  operator: section({
    name: text.optional(),
    email: list(text).optional(),
    phone: list(text).optional(),
  }).prefault({}),
  search: section({
    zones: list(value.domainName).prefault([]),
    cart: value.cart.optional(),
    maxResults: whole(1, 10_000).prefault(100),
    languages: list(text.transform((tag) => tag.toLowerCase().split('-')[0])).prefault([]),
  }).prefault({}),
  access: section({
    anonymous: reveal,
    tiers: z.record(text, section({ reveal, clients: list(text).prefault([]) })).prefault({}),
  }).prefault({}),

  tls: section({
    certificates: z.array(section({ cert: text, key: text })).prefault([]),
    clientCa: text.optional(),
  }).prefault({}),
  eppAccounts: z.record(text, eppAccount).prefault({}),
  apiTokens: z.record(text, apiToken).prefault({}),
  sessions: section({
    max: whole(1, 1_000_000).prefault(4096),
    perAddress: whole(1, 1_000_000).prefault(64),
    idleTimeout: value.duration.prefault('5m'),
    handshakeTimeout: value.duration.prefault('10s'),
  }).prefault({}),

  upstreams: z.array(upstream).prefault([]),
  upstream: value.irisUri.optional(),

  corsOrigins: list(text).prefault([]),
  // Unset, it is loopback. That does not count for proxy-protocol, which would shut out local clients.
  trustedProxies: networks.optional(),
  proxyProtocol: list(z.enum(['whois', 'epp', 'beep', 'http'])).prefault([]),
  rateLimit: section({
    enabled: flag.prefault(true),
    namesPerSecond: namesPerSecond.prefault(1000),
    bytesPerSecond: bytesPerSecond.prefault(250_000),
    ipv4Prefix: whole(1, 32).prefault(24),
    ipv6Prefix: whole(1, 128).prefault(56),
    refuseEvery: whole(0, 1000).prefault(10),
    exempt: networks.prefault(LOOPBACK),
    allow: networks.prefault([]),
    deny: networks.prefault([]),
    classes: z
      .record(
        text,
        section({
          networks: networks.prefault([]),
          namesPerSecond,
          bytesPerSecond: bytesPerSecond.optional(),
          fresh: value.flag.optional(),
        }),
      )
      .prefault({}),
  }).prefault({}),
});

/** The keys of the config file, in camelCase. */
export type ServerOptions = z.input<typeof schema>;
export type Config = z.output<typeof schema>;

/** Sections whose keys are the operator's own words. */
export const NAMED_SECTIONS = [
  'policies',
  'tiers',
  'classes',
  'eppAccounts',
  'apiTokens',
  'rates',
  'subProducts',
];

export function kebab(key: string): string {
  return key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

function describePath(path: readonly PropertyKey[]): string {
  return path
    .map((key, position) =>
      NAMED_SECTIONS.includes(String(path[position - 1])) ? String(key) : kebab(String(key)),
    )
    .join('.');
}

export function parseConfig(options: unknown): Config {
  const result = schema.safeParse(options, value.PARSING);
  if (!result.success) {
    const problems = result.error.issues.flatMap((issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => {
            const meant = closestTo(key, issue.message.split(' '));
            return `unknown key "${describePath([...issue.path, key])}"${meant ? ` (did you mean "${kebab(meant)}"?)` : ''}`;
          })
        : `${describePath(issue.path) || 'the config'}: ${issue.message}`,
    );
    throw new ConfigError(printable(problems.join('; ')));
  }
  const config = result.data;
  const conflict =
    findFeedConflict(config) ??
    findUpstreamConflict(config) ??
    findStrayClass(config) ??
    findEppConflict(config) ??
    findConflict(config);
  if (conflict) throw new ConfigError(conflict);
  return config;
}

function findStrayClass({ eppAccounts, apiTokens, rateLimit }: Config): string | undefined {
  for (const [key, entries] of Object.entries({ 'epp-accounts': eppAccounts, 'api-tokens': apiTokens }))
    for (const [name, entry] of Object.entries<{ class?: string }>(entries))
      if (entry.class && !Object.hasOwn(rateLimit.classes, entry.class))
        return printable(`${key}.${name}.class: rate-limit.classes has no ${entry.class}`);
  return undefined;
}

function findEppConflict({ epp, eppAccounts, tls }: Config): string | undefined {
  const accounts = Object.entries(eppAccounts);
  if (epp === 'off') return undefined;
  if (tls.certificates.length === 0) return 'epp runs over TLS: give tls.certificates';
  return accounts.length === 0 ? 'epp needs epp-accounts, since a client has to log in' : undefined;
}

function findConflict(config: Config): string | undefined {
  const { files, db, feeds, upstreams, zones, details, tls, access } = config;
  const confirmed = upstreams.flatMap((entry) => entry.zones ?? []);
  const hasUpstream = upstreamsOf(config).length > 0;
  if (files.length === 0 && !db && feeds.length > 0) {
    const followed = followedZones(config);
    const stray = zones.find((zone) => !followed.includes(zone) && !confirmed.includes(zone));
    if (stray) return `zones: no feed has the names of ${stray}`;
  } else if (files.length === 0 && !db) {
    if (!hasUpstream)
      return 'nothing to serve: give a data file, --db or --upstream, or feeds in a config file';
    if (zones.some((zone) => !confirmed.includes(zone))) return '--zone needs a data file or --db';
    if (config.premium.length > 0 && upstreams.length === 0) return '--premium needs a data file or --db';
  }
  if (details && !db && !hasUpstream) return 'details come from a database: give --db';
  if (config.proxyProtocol.length > 0 && !config.trustedProxies?.length)
    return 'proxy-protocol needs trusted-proxies, which name the balancers (also one on this machine)';
  if (tls.clientCa && tls.certificates.length === 0) return 'tls.client-ca needs tls.certificates';
  const hasClients = Object.values(access.tiers).some(({ clients }) => clients.length > 0);
  return hasClients && !tls.clientCa ? 'the clients of an access tier need tls.client-ca' : undefined;
}
