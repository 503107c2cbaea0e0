import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import type { Asker } from '../../core/checker.js';
import { toCheckResult, type CheckResult } from '../../core/check-result.js';
import { LIMITS } from '../../core/limits.js';
import { toUnicode } from '../../core/names/name.js';
import type { Address } from '../../core/net/address.js';
import { formatHostPort, parseHostPort } from '../../core/net/host-port.js';
import { after, mapInSteps, mapNames } from '../../core/steps.js';
import { isTaken } from '../../core/verdict.js';
import type { ListenerContext } from '../listener.js';
import { parseJson } from './body.js';
import { listIn, searchIn } from './parameters.js';
import { rdapDomain, rdapHelp } from './rdap.js';
import { HttpError, json, type HttpReply } from './reply.js';
import { search } from './search.js';
import { Results } from './search-results.js';
import { SearchZones } from './search-zones.js';
import { unauthorized } from './tokens.js';

export interface SearchSettings {
  /** Where a search looks unless it is told. Empty for the zones that are sold. */
  zones: readonly string[];
  /** The address of the shop's cart, with `{name}` in it. */
  cart?: string;
}

export interface RouteContext extends Pick<ListenerContext, 'checker' | 'zones' | 'healthOf' | 'details'> {
  /** Empty unless the request is a POST. */
  body: Buffer;
  searchSettings: SearchSettings;
  request: IncomingMessage;
  client: Address;
  /** Whether the caller has given one of `api-tokens`. */
  hasToken: boolean;
  query: URLSearchParams;
  /** The last segment of the path, still encoded. */
  segment: string;
  /** Charges the caller for names beyond the first. */
  charge: (names: number) => void;
}

interface Question {
  names: string[];
  confirm?: unknown;
}

type Route = (context: RouteContext) => HttpReply | Promise<HttpReply>;

const LINES = 'application/x-ndjson';
const PAGE_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'";

function asset(file: string, type: string): Route {
  let body: Buffer | undefined;
  return () => {
    body ??= readFileSync(new URL(`../../../dist/listeners/http/assets/${file}`, import.meta.url));
    return {
      status: 200,
      type: `${type}; charset=utf-8`,
      body,
      headers: { 'content-security-policy': PAGE_POLICY },
    };
  };
}

/** `confirm` is in the query, or in the body of a POST. */
function askerOf({ client, query, hasToken }: RouteContext, inBody?: unknown): Asker {
  const given = inBody ?? query.get('confirm') ?? true;
  if (given === true || given === 'true') return { client };
  if (given === false || given === 'false') return { client, confirm: false };
  if (given !== 'fresh') throw new HttpError(400, 'confirm is true, false or fresh');
  if (!hasToken) throw unauthorized('confirm=fresh needs one of api-tokens', undefined);
  return { client, confirm: 'fresh' };
}

function check({ names, confirm }: Question, context: RouteContext): HttpReply | Promise<HttpReply> {
  if (names.length === 0) throw new HttpError(400, 'give at least one name');
  if (names.length > LIMITS.httpNames) throw new HttpError(413, `give at most ${LIMITS.httpNames} names`);
  context.charge(names.length - 1);
  const asker = askerOf(context, confirm);
  if (context.request.headers.accept === LINES) return checkEach(names, context, asker);
  return after(resultsFor(names, context, asker), (results) => json(200, { results }));
}

/** Each result is a line, which is sent once it is known. So one request serves slow registries and quick ones. */
async function checkEach(
  names: string[],
  { checker, hasToken }: RouteContext,
  asker: Asker,
): Promise<HttpReply> {
  const parts = await mapNames(names, String, async (name) => {
    const result = toCheckResult(name, await checker.check(name, asker), hasToken);
    return `${JSON.stringify(result)}\n`;
  });
  // Without this header, nginx holds a reply until it is whole.
  return { status: 200, type: LINES, body: '', parts, headers: { 'x-accel-buffering': 'no' } };
}

function resultsFor(
  names: string[],
  { checker, hasToken }: RouteContext,
  asker: Asker,
): CheckResult[] | Promise<CheckResult[]> {
  return after(checker.checkAll(names, asker), (verdicts) =>
    mapNames(names, String, (name, position) => toCheckResult(name, verdicts[position], hasToken)),
  );
}

async function listZones({ zones, healthOf, charge }: RouteContext): Promise<HttpReply> {
  const served = zones();
  charge(Math.floor(served.length / LIMITS.listedZonesPerName));
  const states = await mapInSteps(served, (zone) => ({
    name: toUnicode(zone) ?? zone,
    ...healthOf(zone),
  }));
  return json(200, { zones: states.map(({ name }) => name), states });
}

function readQuestion({ body }: RouteContext): Question {
  const complaint = 'the body is not a JSON object';
  const content = parseJson(body, complaint);
  if (content === null) throw new HttpError(400, complaint);
  const { names, confirm } = content as Record<string, unknown>;
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return { names, confirm };
  throw new HttpError(400, 'expected {"names": [...]} with a string for each name');
}

async function lookUpDomain({
  request,
  client,
  segment,
  checker,
  details,
}: RouteContext): Promise<HttpReply> {
  let name: string;
  try {
    name = decodeURIComponent(segment);
  } catch {
    throw new HttpError(400, 'the name is not percent-encoded UTF-8');
  }
  const verdict = await checker.check(name, { client });
  if (verdict.until !== undefined)
    return rdapDomain(verdict, { base: baseOf(request), details: verdict.details });
  const stored = isTaken(verdict) ? await details(verdict.ascii) : undefined;
  return rdapDomain(verdict, {
    base: baseOf(request),
    details: stored,
    updatedAt: checker.dataset?.updatedAt,
  });
}

/** The origin that the client used. The reply is not cached, so a false one misleads only whoever gave it. */
function baseOf({ headers, socket }: IncomingMessage): string {
  const own = { host: socket.localAddress ?? 'localhost', port: socket.localPort };
  const scheme = headers['x-forwarded-proto'] === 'https' ? 'https' : 'http';
  return `${scheme}://${formatHostPort(parseHostPort(headers.host ?? '') ?? own)}`;
}

/** By the list of served zones, which is replaced when any of them changes. */
const catalogues = new WeakMap<readonly string[], SearchZones>();

function catalogueOf({ zones, checker }: RouteContext): SearchZones {
  const served = zones();
  const known = catalogues.get(served);
  if (known && Date.now() < known.expires) return known;
  const catalogue = new SearchZones(served, checker.dataset);
  catalogues.set(served, catalogue);
  return catalogue;
}

async function find(context: RouteContext): Promise<HttpReply> {
  const { query, searchSettings, checker, charge } = context;
  const asker = askerOf(context);
  const wanted = await searchIn(query, searchSettings.zones);
  const results = new Results({
    names(names) {
      charge(names.length);
      return resultsFor(names, context, asker);
    },
    label(label, zones) {
      const verdicts = asker.confirm === 'fresh' ? [] : checker.checkLabel(label, zones);
      charge(verdicts.reduce((count, verdict) => count + Number(verdict !== undefined), 0));
      return verdicts;
    },
  });
  const total = await search(wanted, catalogueOf(context), results);
  const cart = searchSettings.cart ? `,"cart":${JSON.stringify(searchSettings.cart)}` : '';
  const body = `{"results":[${await results.finish()}],"total":${total}${cart}}`;
  return { status: 200, type: 'application/json', body };
}

export const DOMAIN_ROUTE = '/rdap/domain/{name}';

/** By path and method. HEAD goes wherever GET does. A test holds assets/openapi.json to this table. */
export const ROUTES: Record<string, Partial<Record<string, Route>>> = {
  '/v1/check': {
    GET: (context) => check({ names: listIn(context.query, 'name') }, context),
    POST: (context) => check(readQuestion(context), context),
  },
  '/v1/search': { GET: find },
  '/v1/zones': { GET: listZones },
  [DOMAIN_ROUTE]: { GET: lookUpDomain },
  '/rdap/help': { GET: ({ zones }) => rdapHelp(zones()) },
  '/openapi.json': { GET: asset('openapi.json', 'application/json') },
  '/': { GET: asset('search.html', 'text/html') },
  '/search.js': { GET: asset('search.js', 'text/javascript') },
  '/address.js': { GET: asset('address.js', 'text/javascript') },
  '/rows.js': { GET: asset('rows.js', 'text/javascript') },
  '/search.css': { GET: asset('search.css', 'text/css') },
};
