import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { toCheckResult } from '../../core/check-result.js';
import type { Checked, Checker } from '../../core/checker.js';
import { LIMITS } from '../../core/limits.js';
import { toUnicode } from '../../core/names/name.js';
import { rdapDomain, rdapHelp } from './rdap.js';
import { HttpError, json, type HttpReply } from './reply.js';

export interface RouteContext {
  request: IncomingMessage;
  query: string;
  /** The last segment of the path, still encoded. */
  segment: string;
  checker: Checker;
  /** The local zones, and the sibling's. */
  zones: () => string[];
  /** Charges the caller for names beyond the first. */
  charge: (names: number) => void;
}

type Route = (context: RouteContext) => HttpReply | Promise<HttpReply>;

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const PAGE_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'";

function asset(file: string, type: string): Route {
  let body: Buffer | undefined;
  return () => ({
    status: 200,
    type: `${type}; charset=utf-8`,
    body: (body ??= readFileSync(new URL(`../../../dist/fronts/http/assets/${file}`, import.meta.url))),
    headers: { 'content-security-policy': PAGE_POLICY },
  });
}

function isSettled(check: Checked | Promise<Checked>): check is Checked {
  return !(check instanceof Promise);
}

async function check(names: string[], { checker, charge }: RouteContext): Promise<HttpReply> {
  if (names.length === 0) throw new HttpError(400, 'give at least one name');
  if (names.length > LIMITS.httpNames) throw new HttpError(413, `give at most ${LIMITS.httpNames} names`);
  charge(names.length - 1);
  const checks = names.map((name) => checker.check(name));
  const verdicts = checks.every(isSettled) ? checks : await Promise.all(checks.map(async (check) => check));
  return json(200, { results: names.map((name, position) => toCheckResult(name, verdicts[position])) });
}

function readBody(request: IncomingMessage): Promise<Buffer> {
  const tooLarge = (): HttpError =>
    new HttpError(413, `the body may have at most ${LIMITS.httpBodyOctets} octets`, { connection: 'close' });
  if (Number(request.headers['content-length']) > LIMITS.httpBodyOctets) throw tooLarge();
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) =>
      (size += chunk.length) > LIMITS.httpBodyOctets ? reject(tooLarge()) : chunks.push(chunk),
    );
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new HttpError(400, 'the body is cut off')));
  });
}

function namesIn(body: Buffer): string[] {
  let names: unknown;
  try {
    ({ names } = JSON.parse(UTF8.decode(body)) as { names?: unknown });
  } catch {
    throw new HttpError(400, 'the body is not a JSON object');
  }
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return names;
  throw new HttpError(400, 'expected {"names": [...]} with a string for each name');
}

async function lookUpDomain({ segment, checker }: RouteContext): Promise<HttpReply> {
  let name: string;
  try {
    name = decodeURIComponent(segment);
  } catch {
    throw new HttpError(400, 'the name is not percent-encoded UTF-8');
  }
  const verdict = await checker.check(name);
  return rdapDomain(verdict, verdict.until === undefined ? checker.dataset?.updatedAt : undefined);
}

export const DOMAIN_ROUTE = '/rdap/domain/{name}';

/** By path and method. HEAD goes wherever GET does. A test holds assets/openapi.json to this table. */
export const ROUTES: Record<string, Partial<Record<string, Route>>> = {
  '/v1/check': {
    GET: (context) => check(new URLSearchParams(context.query).getAll('name'), context),
    POST: async (context) => check(namesIn(await readBody(context.request)), context),
  },
  '/v1/zones': { GET: ({ zones }) => json(200, { zones: zones().map((zone) => toUnicode(zone) ?? zone) }) },
  [DOMAIN_ROUTE]: { GET: lookUpDomain },
  '/rdap/help': { GET: ({ zones }) => rdapHelp(zones()) },
  '/openapi.json': { GET: asset('openapi.json', 'application/json') },
  '/': { GET: asset('search.html', 'text/html') },
  '/search.js': { GET: asset('search.js', 'text/javascript') },
  '/search.css': { GET: asset('search.css', 'text/css') },
};
