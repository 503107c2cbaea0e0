// The entries of `upstreams`.

import { isIP } from 'node:net';
import { basename } from 'node:path';
import * as z from 'zod';
import { parseRemote } from '../../core/net/host-port.js';
import type { IrisUri } from '../../protocol/iris/uri.js';
import type { QuotaLimits } from '../../upstream/quota.js';
import { readBaseUrl } from '../../upstream/rdap/url.js';
import * as value from './values.js';

const section = z.strictObject;
const { list, text, whole } = value;

const EPP_PORT = 700;
/** For EPP and RDAP. A registry may block an account that asks too much. */
const COMMANDS_PER_MINUTE = 300;
/** Among an entry's zones, it stands for every public suffix. */
export const ALL_ZONES = '*';
const zoneList = list(z.union([z.literal(ALL_ZONES), value.domainName], { error: "expected a zone or '*'" }));
const zones = zoneList.refine(({ length }) => length > 0, 'expected at least one zone');

const ANY_UPSTREAM = {
  name: text
    .regex(/^[a-z\d][a-z\d._-]*$/, 'expected lower-case letters, digits, dots and hyphens')
    .optional(),
  timeout: value.duration.prefault('1s'),
  commandsPerMinute: value.limitOrOff.optional(),
  commandsPerHour: value.limitOrOff.optional(),
  commandsPerDay: value.limitOrOff.optional(),
  reserve: value.share.optional(),
  clientShare: value.share.refine((share) => share > 0, 'expected more than 0').prefault('75%'),
  cacheTaken: value.durationOrZero.prefault('10m'),
  cacheAvailable: value.durationOrZero.prefault('2s'),
  ca: text.optional(),
};
const sessions = whole(1, 256).prefault(2);
const ANY_RDAP = { probe: list(value.domainName).prefault([]), sessions, ...ANY_UPSTREAM };

const NO_CA = z.never({ error: 'this kind makes no TLS connection of its own' }).optional();

const KINDS = {
  dns: section({
    dns: list(value.nameServer.refine(({ host }) => isIP(host) > 0, 'expected an IP address')).refine(
      ({ length }) => length > 0,
      'expected the address of a name server',
    ),
    zones,
    ...ANY_UPSTREAM,
    ca: NO_CA,
  }).refine(
    (entry) => !Object.keys(entry).some((key) => key.startsWith('commandsPer') || key === 'reserve'),
    'the DNS has no quota',
  ),
  module: section({
    module: text,
    zones,
    options: z.record(z.string(), z.unknown()).prefault({}),
    sessions: whole(1, 256).prefault(8),
    namesPerCheck: whole(1, 1000).prefault(50),
    ...ANY_UPSTREAM,
    ca: NO_CA,
  }),
  epp: section({
    epp: value.parsed('HOST or HOST:PORT', (given) => {
      const { host, port = EPP_PORT } = (given !== 'off' && parseRemote(given)) || {};
      return host ? { host, port } : undefined;
    }),
    zones,
    user: z.string({ error: 'expected text (put a number in quotes)' }).trim().min(1),
    password: z.string({ error: 'expected text (put a number in quotes)' }).min(1).optional(),
    passwordFile: text.optional(),
    passwordEnv: text.optional(),
    cert: text.optional(),
    key: text.optional(),
    sessions,
    namesPerCheck: whole(1, 1000).prefault(5),
    keepAlive: value.duration.prefault('1m'),
    fees: value.flag.prefault(true),
    currency: value.currency.prefault('USD'),
    subProducts: z.record(value.domainName, text).prefault({}),
    ...ANY_UPSTREAM,
  })
    .refine(
      ({ password, passwordFile, passwordEnv }) =>
        [password, passwordFile, passwordEnv].filter(Boolean).length === 1,
      'give one of password, password-file and password-env',
    )
    .refine(({ cert, key }) => !cert === !key, 'give cert and key together'),
  rdap: section({
    rdap: value.parsed('an http or https URL with no password and no query', readBaseUrl),
    zones,
    ...ANY_RDAP,
  }),
  rdapBootstrap: section({ rdapBootstrap: text, zones: zones.optional(), ...ANY_RDAP }),
  iris: section({
    iris: value.irisUri,
    // Unset, they are those that it lists. With an empty list it is only the sibling.
    zones: zoneList.optional(),
    tls: value.flag.prefault(false),
    ...ANY_UPSTREAM,
    cacheTaken: value.durationOrZero.prefault('30s'),
  }).refine(
    ({ iris, tls, ca }) => iris.transport !== 'lwz' || !(tls || ca),
    'LWZ has no TLS: use iris.beep with tls or ca',
  ),
};

export const upstream = value.oneOf(
  KINDS,
  'an upstream needs "dns", "epp", "module", "rdap", "rdap-bootstrap" or "iris"',
);

export type UpstreamConfig = z.output<typeof upstream> & { name: string };

interface WithUpstreams {
  upstreams: z.output<typeof upstream>[];
  upstream?: IrisUri;
}

function hostOf(entry: z.output<typeof upstream>): string {
  if ('dns' in entry) return 'dns';
  if ('module' in entry) return basename(entry.module).replace(/\.\w+$/, '');
  if ('epp' in entry) return entry.epp.host;
  if ('iris' in entry) return entry.iris.host;
  return 'rdap' in entry ? new URL(entry.rdap).hostname : 'rdap-bootstrap';
}

/** The entry that the setting `upstream` is short for. */
function longFormOf(iris: IrisUri): z.output<typeof upstream> {
  return { ...section(KINDS.iris.shape).omit({ iris: true }).parse({ name: 'sibling', zones: [] }), iris };
}

/** All of them, each with a name for logs and metrics. Those that have none and would share one are numbered. */
export function upstreamsOf(config: WithUpstreams): UpstreamConfig[] {
  const upstreams = [...config.upstreams];
  if (config.upstream) upstreams.push(longFormOf(config.upstream));
  const usual = upstreams.map((entry) => entry.name ?? hostOf(entry));
  return upstreams.map((entry, position) => {
    const earlier = usual.slice(0, position).filter((other) => other === usual[position]).length;
    return { ...entry, name: entry.name ?? usual[position] + (earlier > 0 ? `-${earlier + 1}` : '') };
  });
}

export function limitsOf(entry: UpstreamConfig): QuotaLimits {
  const isRegistry = 'epp' in entry || 'rdap' in entry || 'rdapBootstrap' in entry;
  return {
    minute: entry.commandsPerMinute ?? (isRegistry ? COMMANDS_PER_MINUTE : Infinity),
    hour: entry.commandsPerHour ?? Infinity,
    day: entry.commandsPerDay ?? Infinity,
    reserve: entry.reserve ?? 0,
    clientShare: entry.clientShare,
  };
}

/** The most checks that it can ever have left. */
export function tightestLimitOf(entry: UpstreamConfig): number {
  const { minute, hour, day } = limitsOf(entry);
  return Math.min(minute, hour, day);
}

/** A probe or a sub-product that is for none of the entry's zones, and so would never be used. */
function strayOf(entry: UpstreamConfig): string | undefined {
  const given = 'probe' in entry ? entry.probe : 'epp' in entry ? Object.keys(entry.subProducts) : [];
  if (entry.zones?.includes(ALL_ZONES)) return undefined;
  return given.find((name) => entry.zones?.every((zone) => !`.${name}`.endsWith(`.${zone}`)));
}

export function findUpstreamConflict(config: WithUpstreams): string | undefined {
  const entries = upstreamsOf(config);
  const astray = entries.find(strayOf);
  if (astray) return `upstreams: ${strayOf(astray)} is in none of the zones of ${astray.name}`;
  const unlimited = entries.find(
    (entry) => limitsOf(entry).reserve > 0 && tightestLimitOf(entry) === Infinity,
  );
  if (unlimited)
    return `upstreams: ${unlimited.name} has a reserve and no quota: give commands-per-minute, commands-per-hour or commands-per-day`;
  const twice = entries
    .map(({ name }) => name)
    .find((name, position, names) => names.indexOf(name) < position);
  return twice && `upstreams: two are named ${twice}`;
}
