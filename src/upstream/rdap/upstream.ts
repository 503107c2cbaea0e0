// RFC 7480, 9082 and 9083, as a client.

import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { SecureContext } from 'node:tls';
import * as z from 'zod';
import { codeOf } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { ancestorsOf, toAscii, type Name } from '../../core/names/name.js';
import { offerIn } from '../../core/rules/prices.js';
import { fromText, toText } from '../../core/status/status.js';
import { readWord } from '../../core/status/vocabulary.js';
import { ESTIMATE, type Verdict } from '../../core/verdict.js';
import { HELD_BACK, takenAs, UpstreamError, withoutName, type Upstream } from '../upstream.js';

export interface RdapOptions {
  /** It ends in a slash. */
  base: string;
  sessions: number;
  secureContext?: SecureContext;
}

const REDIRECTS = [301, 302, 303, 307, 308];
/** Registries say "too much" in all of these ways. */
const TOO_MUCH = [403, 422, 429];
const MAX_PAUSE_MS = 3_600_000;

const texts = z.array(z.string()).catch([]);
const words = z.union([z.string(), texts]);
/** RFC 9083 6 has no `error`, but some servers put their text there. */
const errorReply = z.object({ title: words, description: words, error: words });
const domain = z.object({
  objectClassName: z.literal('domain'),
  ldhName: z.string().optional(),
  unicodeName: z.string().optional(),
  status: texts,
  remarks: z.array(z.object({ title: z.string().catch('') })).catch([]),
});

/** A registry's RDAP server. Its 404 also comes for reserved names, so it makes only an estimate. */
export class RdapUpstream implements Upstream {
  readonly namesPerCheck = 1;
  readonly width: number;
  private readonly agents: Record<string, http.Agent>;
  /** The zones of the names that it has given a record for. */
  private readonly zones = new Set<string>();

  constructor(private readonly options: RdapOptions) {
    const { sessions, secureContext } = options;
    const settings = { keepAlive: true, maxSockets: sessions };
    this.width = sessions;
    this.agents = {
      'http:': new http.Agent(settings),
      'https:': new https.Agent({ ...settings, secureContext }),
    };
  }

  get sessions(): number {
    const pools = Object.values(this.agents).flatMap(({ sockets, freeSockets }) => [sockets, freeSockets]);
    return pools.flatMap((pool) => Object.values(pool).flat()).length;
  }

  async check([name]: readonly Name[], signal: AbortSignal): Promise<Verdict[]> {
    let url = new URL(`domain/${name.ascii}`, this.options.base);
    for (let redirects = 0; ; redirects++) {
      const { response, body } = await this.get(url, signal);
      const { statusCode: status = 0, headers } = response;
      if (status === 200) {
        const verdict = readRecord(name, body);
        for (const zone of ancestorsOf(name.ascii)) this.zones.add(zone);
        return [verdict];
      }
      if (status === 400 && isHeldBack(name, body)) return [takenAs(name, 'reserved')];
      if (status === 404) return [readAbsence(name, body, headers['content-type'])];
      if (!REDIRECTS.includes(status)) {
        const pauseMs = pauseIn(headers['retry-after']);
        const kind =
          TOO_MUCH.includes(status) || pauseMs !== undefined
            ? 'limit'
            : status >= 500 && status !== 501
              ? 'command'
              : 'reply';
        throw new UpstreamError(`it answers with the status ${status}`, { kind, pauseMs });
      }
      const { location } = headers;
      const next = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      // Nothing is sent to a host that the config does not name.
      if (
        next?.hostname !== url.hostname ||
        ![url.protocol, 'https:'].includes(next.protocol) ||
        redirects === LIMITS.rdapRedirects
      )
        throw new UpstreamError('it redirects too often, or to another host', { kind: 'reply' });
      url = next;
    }
  }

  hasShown(zone: string): boolean {
    return this.zones.has(zone);
  }

  close(): Promise<void> {
    for (const agent of Object.values(this.agents)) agent.destroy();
    return Promise.resolve();
  }

  private async get(url: URL, signal: AbortSignal): Promise<{ response: IncomingMessage; body: unknown }> {
    const headers = { accept: 'application/rdap+json, application/json', 'user-agent': 'dchkd' };
    const request = (url.protocol === 'https:' ? https : http).get(url, {
      agent: this.agents[url.protocol],
      headers,
      signal,
    });
    let response: IncomingMessage | undefined;
    const chunks: Buffer[] = [];
    try {
      response = await new Promise<IncomingMessage>((resolve, reject) =>
        request.on('response', resolve).on('error', reject),
      );
      let size = 0;
      for await (const chunk of response as AsyncIterable<Buffer>) {
        size += chunk.length;
        if (size > LIMITS.rdapReplyOctets)
          throw new UpstreamError('its reply is too large', { kind: 'reply' });
        chunks.push(chunk);
      }
    } catch (error) {
      if (error instanceof UpstreamError) throw error;
      // The server may have closed a kept connection just as it was used.
      const mayRepeat = request.reusedSocket && !response;
      throw new UpstreamError(`the connection failed (${codeOf(error)})`, { kind: 'connection', mayRepeat });
    }
    return { response, body: parseJson(Buffer.concat(chunks)) };
  }
}

function parseJson(octets: Buffer): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(octets));
  } catch {
    return undefined;
  }
}

/** RFC 9110 10.2.3: seconds, or a date. */
function pauseIn(header = ''): number | undefined {
  const pause = /^\d+$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now();
  return pause > 0 ? Math.min(pause, MAX_PAUSE_MS) : undefined;
}

function readRecord(name: Name, body: unknown): Verdict {
  const record = domain.safeParse(body).data;
  if (!record || toAscii(record.ldhName ?? record.unicodeName ?? '') !== name.ascii)
    throw new UpstreamError('its reply is no record of the domain', { kind: 'reply' });
  const stated = record.status.flatMap((word) => readWord(word) ?? []);
  const isReserved = record.remarks.some(({ title }) => /^reserved$/i.test(title));
  return takenAs(name, isReserved ? 'reserved' : fromText(toText(stated)));
}

function linesOf(body: unknown): string[] {
  return Object.values(errorReply.safeParse(body).data ?? {}).flat();
}

function isHeldBack(name: Name, body: unknown): boolean {
  return linesOf(body).some((line) => HELD_BACK.test(withoutName(line, name)));
}

/** A web page that is not found says that the URL is wrong, and nothing of the name. */
function readAbsence(name: Name, body: unknown, type = ''): Verdict {
  if (/html/i.test(type)) throw new UpstreamError('its 404 is a web page', { kind: 'reply' });
  if (isHeldBack(name, body)) return takenAs(name, 'reserved');
  // Another dchkd gives its prices here.
  const lines = linesOf(body);
  const fields = lines.flatMap((line) => line.split(' '));
  return { ...ESTIMATE, ...offerIn(fields, lines.join(' ')) };
}
