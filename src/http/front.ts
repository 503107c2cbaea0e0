import type { IncomingMessage, RequestListener } from 'node:http';
import type { Checker } from '../dchk/checker.js';
import type { Address } from '../limits/address.js';
import { Admission, type Limiter } from '../limits/limiter.js';
import type { NetworkMap } from '../limits/networks.js';
import { COUNTER, type Counters } from '../metrics/counters.js';
import { rdapError } from './rdap.js';
import { HttpError, json, type HttpReply } from './reply.js';
import { DOMAIN_ROUTE, ROUTES } from './routes.js';
import { sourceOf } from './source.js';

export interface FrontContext {
  readonly checker: Checker;
  readonly limiter: Limiter;
  readonly proxies: NetworkMap;
  readonly corsOrigins: readonly string[];
  readonly counters: Counters;
  readonly zones: () => string[];
  readonly onError: (error: unknown) => void;
}

const DOMAIN_PREFIX = DOMAIN_ROUTE.slice(0, DOMAIN_ROUTE.indexOf('{'));
const OTHER_RDAP = /^\/rdap\/(ip|autnum|nameserver|entity|domains|nameservers|entities)(\/|$)/;

function admit(source: Address, { limiter, counters }: FrontContext): void {
  const admission = limiter.admit(source, Date.now() | 0);
  if (admission === Admission.Denied) throw new HttpError(403, 'this address may not ask');
  if (admission === Admission.Admitted) return limiter.charge(1, 0);
  counters[COUNTER.rate_limited.http]++;
  throw new HttpError(429, 'rate limit', { 'retry-after': String(limiter.secondsToWait()) });
}

async function route(
  request: IncomingMessage,
  path: string,
  query: string,
  context: FrontContext,
): Promise<HttpReply> {
  const source = sourceOf(request, context.proxies);
  admit(source, context);
  const key = path.startsWith(DOMAIN_PREFIX) ? DOMAIN_ROUTE : path;
  // Not 404, even here: a checker with a wrong base URL would take every name for available.
  if (!Object.hasOwn(ROUTES, key))
    throw new HttpError(OTHER_RDAP.test(path) ? 501 : 400, 'there is no such route: see /openapi.json');
  const handler = ROUTES[key][request.method === 'HEAD' ? 'GET' : (request.method ?? '')];
  if (!handler) {
    const allow = [...Object.keys(ROUTES[key]), 'HEAD', 'OPTIONS'].join(', ');
    if (request.method !== 'OPTIONS') throw new HttpError(405, 'this method is not allowed', { allow });
    const headers = {
      allow,
      'access-control-allow-methods': allow,
      'access-control-allow-headers': 'content-type',
      'access-control-max-age': '600',
    };
    return { status: 204, type: 'text/plain', body: '', headers };
  }
  const charge = (names: number, octets = 0): void =>
    context.limiter.chargeLater(source, Date.now() | 0, names, octets);
  const segment = path.slice(DOMAIN_PREFIX.length);
  const reply = await handler({
    request,
    query,
    segment,
    checker: context.checker,
    zones: context.zones,
    charge,
  });
  charge(0, Buffer.byteLength(reply.body));
  return reply;
}

function explain(error: unknown, rdap: boolean, context: FrontContext): HttpReply {
  if (!(error instanceof HttpError)) context.onError(error);
  const { status, message, headers } =
    error instanceof HttpError ? error : new HttpError(500, 'internal error');
  return { ...(rdap ? rdapError(status, message) : json(status, { error: message })), headers };
}

/** RFC 7480 5.6 opens RDAP to every origin; naming some narrows that too. */
function corsHeaders(
  origin: string | undefined,
  rdap: boolean,
  allowed: readonly string[],
): Record<string, string> {
  const open = allowed.includes('*') || (rdap && allowed.length === 0);
  const granted = open ? '*' : allowed.find((candidate) => candidate === origin);
  return {
    ...(granted && {
      'access-control-allow-origin': granted,
      'access-control-expose-headers': 'retry-after',
    }),
    ...(!open && allowed.length > 0 && { vary: 'origin' }),
  };
}

/** The public HTTP port. The context is taken afresh for each request, so that a reload takes effect. */
export function httpFront(currentContext: () => FrontContext): RequestListener {
  return (request, response) => {
    const context = currentContext();
    const target = request.url ?? '/';
    const mark = target.includes('?') ? target.indexOf('?') : target.length;
    const rdap = target.startsWith('/rdap');
    void route(request, target.slice(0, mark), target.slice(mark + 1), context)
      .catch((error) => explain(error, rdap, context))
      .then(({ status, type, body, headers }) => {
        context.counters[COUNTER.http_responses[status < 400 ? '2xx' : status < 500 ? '4xx' : '5xx']]++;
        response.writeHead(status, {
          'content-type': type,
          'content-length': Buffer.byteLength(body),
          'cache-control': 'no-store',
          'x-content-type-options': 'nosniff',
          ...corsHeaders(request.headers.origin, rdap, context.corsOrigins),
          ...headers,
        });
        response.end(body);
      });
  };
}
