import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { COUNTER } from '../../core/counters.js';
import { LIMITS } from '../../core/limits.js';
import { describeBug } from '../../core/log.js';
import type { Address } from '../../core/net/address.js';
import { REASONS } from '../../core/reasons.js';
import { after } from '../../core/steps.js';
import type { Admission, Ticket } from '../admission/admission.js';
import { NO_ACCOUNT } from '../admission/limiter.js';
import type { NetworkMap } from '../admission/networks.js';
import type { Listener, ListenerContext } from '../listener.js';
import { Bodies } from './body.js';
import { HttpServer, KEEP_ALIVE_SECONDS } from './server.js';
import { rdapError } from './rdap.js';
import { HttpError, json, type HttpReply } from './reply.js';
import { DOMAIN_ROUTE, ROUTES, type SearchSettings } from './routes.js';
import { sourceOf } from './source.js';
import { bearerOf, digestOf, unauthorized } from './tokens.js';

export interface HttpListenerOptions {
  /** Whose `X-Forwarded-For` is trusted. */
  proxies: NetworkMap;
  corsOrigins: readonly string[];
  search: SearchSettings;
  /** The callers that may see costs, by the digests of their tokens. Each may have a rate-limit class. */
  tokens: ReadonlyMap<string, { class?: string }>;
}

const KEEP_ALIVE = `timeout=${KEEP_ALIVE_SECONDS}`;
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

/** What is known of a request before it is let in. */
interface Call {
  request: IncomingMessage;
  path: string;
  query: string;
  client: Address;
  /** Empty unless the request is a POST. */
  body: Buffer;
}

function route(
  { request, path, query, client, body }: Call,
  { search, tokens }: HttpListenerOptions,
  context: ListenerContext,
): HttpReply | Promise<HttpReply> {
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
  const replying = handler({
    request,
    client,
    query: new URLSearchParams(query),
    segment,
    checker: context.checker,
    zones: context.zones,
    healthOf: context.healthOf,
    body,
    searchSettings: search,
    hasToken: holder !== undefined,
    details: context.details,
    charge: (names) => ticket.charge(names, 0),
  });
  return after(replying, (reply) => {
    reply.octets = Buffer.byteLength(reply.body);
    ticket.charge(0, reply.octets);
    reply.parts &&= reply.parts.map(async (part) => {
      ticket.charge(0, Buffer.byteLength(await part));
      return part;
    });
    return reply;
  });
}

function explain(error: unknown, rdap: boolean, context: ListenerContext): HttpReply {
  if (!(error instanceof HttpError)) context.log.error(describeBug(error), 'a request failed');
  const { status, message, headers, code } =
    error instanceof HttpError ? error : new HttpError(500, 'internal error');
  return { ...(rdap ? rdapError(status, message) : json(status, { error: message, code })), headers };
}

/** RFC 7480 5.6 opens RDAP to every origin; naming some narrows that too. */
function corsHeaders(origin: string | undefined, rdap: boolean, allowed: readonly string[]): string[] {
  const open = allowed.includes('*') || (rdap && allowed.length === 0);
  const granted = open ? '*' : allowed.find((candidate) => candidate === origin);
  const headers = !open && allowed.length > 0 ? ['vary', 'origin'] : [];
  if (granted)
    headers.push('access-control-allow-origin', granted, 'access-control-expose-headers', 'retry-after');
  return headers;
}

/** `fields` has each name followed by its value, which Node takes faster than an object. */
function send(response: ServerResponse, reply: HttpReply, fields: string[]): void {
  const { status, type, body, parts, octets = Buffer.byteLength(body), headers } = reply;
  fields.push('cache-control', 'no-store', 'x-content-type-options', 'nosniff', 'keep-alive', KEEP_ALIVE);
  if (status !== 204) fields.push('content-type', type);
  if (status !== 204 && !parts) fields.push('content-length', String(octets));
  if (headers) fields.push(...Object.entries(headers).flat());
  response.writeHead(status, fields);
  // Text that is all ASCII is the same in Latin-1, which Node copies without looking at it.
  if (!parts) response.end(body, octets === body.length ? 'latin1' : 'utf8');
  else
    Promise.all(parts.map(async (part) => response.write(await part))).then(
      () => response.end(),
      () => response.destroy(),
    );
}

/** The public HTTP port: JSON, RDAP and the search page. */
export function createHttpListener(options: () => HttpListenerOptions, context: ListenerContext): Listener {
  const bodies = new Bodies(LIMITS.httpBodyOctets, true);
  const onRequest: RequestListener = (request, response) => {
    const settings = options();
    const url = request.url ?? '/';
    const target = url.startsWith('/') ? url : url.replace(ABSOLUTE_FORM, '/');
    const mark = target.includes('?') ? target.indexOf('?') : target.length;
    const rdap = target.startsWith('/rdap');
    const finish = (reply: HttpReply): void => {
      context.counters[
        COUNTER.http_responses[reply.status < 400 ? '2xx' : reply.status < 500 ? '4xx' : '5xx']
      ]++;
      send(response, reply, corsHeaders(request.headers.origin, rdap, settings.corsOrigins));
    };
    const fail = (error: unknown): void => finish(explain(error, rdap, context));
    try {
      const client = sourceOf(request, settings.proxies);
      // The body comes first, or many requests could be let in before any is charged for its names.
      const takesBody = request.method === 'POST' && context.admission.accountOf(client) !== NO_ACCOUNT;
      const reply = after(takesBody ? bodies.read(request) : NO_BODY, (body) =>
        route(
          { request, path: target.slice(0, mark), query: target.slice(mark + 1), client, body },
          settings,
          context,
        ),
      );
      if (reply instanceof Promise) reply.then(finish, fail);
      else finish(reply);
    } catch (error) {
      fail(error);
    }
  };
  // The names of a GET are in its first line.
  return new HttpServer(onRequest, LIMITS.httpBodyOctets, context.isProxy);
}
