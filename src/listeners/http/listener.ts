import type { IncomingMessage, RequestListener } from 'node:http';
import { COUNTER } from '../../core/counters.js';
import { LIMITS } from '../../core/limits.js';
import { describeBug } from '../../core/log.js';
import type { Address } from '../../core/net/address.js';
import { REASONS } from '../../core/reasons.js';
import type { Admission, Ticket } from '../admission/admission.js';
import { NO_ACCOUNT } from '../admission/limiter.js';
import type { NetworkMap } from '../admission/networks.js';
import type { Listener, ListenerContext } from '../listener.js';
import { Bodies } from './body.js';
import { HttpServer } from './server.js';
import { rdapError } from './rdap.js';
import { HttpError, json, type HttpReply } from './reply.js';
import { DOMAIN_ROUTE, ROUTES } from './routes.js';
import { sourceOf } from './source.js';
import { bearerOf, digestOf, unauthorized } from './tokens.js';

export interface HttpListenerOptions {
  /** Whose `X-Forwarded-For` is trusted. */
  proxies: NetworkMap;
  corsOrigins: readonly string[];
  searchZones: readonly string[];
  /** The callers that may see costs, by the digests of their tokens. Each may have a rate-limit class. */
  tokens: ReadonlyMap<string, { class?: string }>;
}

const NO_BODY = Buffer.alloc(0);
const DOMAIN_PREFIX = DOMAIN_ROUTE.slice(0, DOMAIN_ROUTE.indexOf('{'));
/** RFC 9112 3.2.2. */
const ABSOLUTE_FORM = /^https?:\/\/[^/?]*\/?/i;
const OTHER_RDAP = /^\/rdap\/(ip|autnum|nameserver|entity|domains|nameservers|entities)(\/|$)/;

function admit(source: Address, admission: Admission, className: string | undefined): Ticket {
  const ticket = admission.admit(source, className);
  if (!ticket.refusal) return ticket;
  if (ticket.refusal === 'denied') throw new HttpError(403, 'this address may not ask');
  const headers = { 'retry-after': String(ticket.retryAfterSeconds) };
  throw new HttpError(429, REASONS.unknown['rate-limit'], headers, 'rate-limit');
}

async function route(
  request: IncomingMessage,
  path: string,
  query: string,
  { proxies, searchZones, tokens }: HttpListenerOptions,
  bodies: Bodies,
  context: ListenerContext,
): Promise<HttpReply> {
  const client = sourceOf(request, proxies).slice();
  // The body comes first, or many requests could be let in before any is charged for its names.
  const takesBody = request.method === 'POST' && context.admission.accountOf(client) !== NO_ACCOUNT;
  const body = takesBody ? await bodies.read(request) : NO_BODY;
  // With no api-tokens, a token is meant for a proxy in front.
  const token = tokens.size > 0 ? bearerOf(request) : undefined;
  const holder = token === undefined ? undefined : tokens.get(digestOf(token));
  const ticket = admit(client, context.admission, holder?.class);
  if (token !== undefined && !holder) throw unauthorized('the token is not one of api-tokens', token);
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
  const segment = path.slice(DOMAIN_PREFIX.length);
  const reply = await handler({
    request,
    client,
    query,
    segment,
    checker: context.checker,
    zones: context.zones,
    healthOf: context.healthOf,
    body,
    searchZones,
    hasToken: holder !== undefined,
    details: context.details,
    charge: (names) => ticket.charge(names, 0),
  });
  ticket.charge(0, Buffer.byteLength(reply.body));
  return reply;
}

function explain(error: unknown, rdap: boolean, context: ListenerContext): HttpReply {
  if (!(error instanceof HttpError)) context.log.error(describeBug(error), 'a request failed');
  const { status, message, headers, code } =
    error instanceof HttpError ? error : new HttpError(500, 'internal error');
  return { ...(rdap ? rdapError(status, message) : json(status, { error: message, code })), headers };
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

/** The public HTTP port: JSON, RDAP and the search page. */
export function createHttpListener(options: () => HttpListenerOptions, context: ListenerContext): Listener {
  const bodies = new Bodies(LIMITS.httpBodyOctets, true);
  const onRequest: RequestListener = (request, response) => {
    const settings = options();
    const target = (request.url ?? '/').replace(ABSOLUTE_FORM, '/');
    const mark = target.includes('?') ? target.indexOf('?') : target.length;
    const rdap = target.startsWith('/rdap');
    void route(request, target.slice(0, mark), target.slice(mark + 1), settings, bodies, context)
      .catch((error) => explain(error, rdap, context))
      .then(({ status, type, body, headers }) => {
        context.counters[COUNTER.http_responses[status < 400 ? '2xx' : status < 500 ? '4xx' : '5xx']]++;
        response.writeHead(status, {
          'cache-control': 'no-store',
          'x-content-type-options': 'nosniff',
          // V8 is slow to add to an object that begins with a spread.
          ...(status !== 204 && { 'content-type': type, 'content-length': Buffer.byteLength(body) }),
          ...corsHeaders(request.headers.origin, rdap, settings.corsOrigins),
          ...headers,
        });
        response.end(body);
      });
  };
  // The names of a GET are in its first line.
  return new HttpServer(onRequest, LIMITS.httpBodyOctets, context.isProxy);
}
