// The protocols on TCP, each as a function from names to what the server says of them.

import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { createSecureContext } from 'node:tls';
import { Client } from '../client/client.js';
import type { CheckResult } from '../core/check-result.js';
import { ConnectionError } from '../core/errors.js';
import { parseName, type Name } from '../core/names/name.js';
import { formatHostPort } from '../core/net/host-port.js';
import { REASONS } from '../core/reasons.js';
import { readCheck } from '../upstream/epp/reply.js';
import { Session } from '../upstream/epp/session.js';
import { writeCheck, writeLogin } from '../protocol/epp/requests.js';

export interface Asker {
  /** For each name, its `availability` if it is free or taken, and else the code that says why not. It rejects if there is no reply. */
  ask(names: string[]): Promise<string[]>;
  close(): unknown;
}

export interface AskerOptions {
  host: string;
  port: number;
  timeoutMs: number;
  connections: number;
  /** With false, the server is to spend no quota upstream. */
  confirm: boolean;
  /** For EPP. */
  user: string;
  password: string;
  tls: { ca?: Buffer; cert?: Buffer; key?: Buffer };
}

const LOGIN_MS = 10_000;

const HTTP_CAUSES: Record<number, string> = { 403: 'denied', 429: 'rate-limit', 503: 'busy' };

function answerOf({ availability, code }: { availability: string; code?: string }): string {
  return availability === 'unknown' || availability === 'invalid' ? (code ?? 'failed') : availability;
}

function overHttp({ host, port, timeoutMs, connections, confirm }: AskerOptions): Asker {
  const agent = new Agent({ keepAlive: true, maxSockets: connections });
  const query = confirm ? '' : '&confirm=false';
  const fields = confirm ? {} : { confirm };
  const read = async (response: IncomingMessage, names: string[]): Promise<string[]> => {
    const { statusCode = 0 } = response;
    const body = await text(response);
    if (statusCode !== 200) return names.map(() => HTTP_CAUSES[statusCode] ?? 'failed');
    return (JSON.parse(body) as { results?: CheckResult[] }).results?.map(answerOf) ?? [];
  };
  const ask = (names: string[]): Promise<string[]> =>
    new Promise((resolve, reject) => {
      const options = { host, port, agent, signal: AbortSignal.timeout(timeoutMs) };
      const call =
        names.length === 1
          ? { path: `/v1/check?name=${names[0]}${query}` }
          : { path: '/v1/check', method: 'POST' };
      request({ ...options, ...call }, (response) => resolve(read(response, names)))
        .on('error', reject)
        .end(names.length === 1 ? undefined : JSON.stringify({ names, ...fields }));
    });
  return { ask, close: () => agent.destroy() };
}

function overWhois({ host, port, timeoutMs }: AskerOptions): Asker {
  const ask = async ([name]: string[]): Promise<string[]> => {
    const socket = connect({ host, port, signal: AbortSignal.timeout(timeoutMs) });
    await once(socket, 'connect');
    socket.write(`${name}\r\n`);
    const record = await text(socket);
    const status = /^Status: (\w+)/m.exec(record)?.[1].toLowerCase() ?? 'unknown';
    const code = /^Reason: ([\w-]+)/m.exec(record)?.[1];
    return [answerOf({ availability: status === 'premium' ? 'available' : status, code })];
  };
  return { ask, close: () => undefined };
}

function overBeep({ host, port, timeoutMs, confirm }: AskerOptions): Asker {
  const client = new Client({
    server: `iris.beep:dchk1//${formatHostPort({ host, port })}`,
    timeout: timeoutMs,
  });
  const ask = async (names: string[]): Promise<string[]> => {
    const results = await client.check(names, { confirm });
    const failed = results.find(({ code }) => code === 'unreachable' || code === 'timed-out');
    if (failed) throw new ConnectionError(failed.reason ?? 'no reply');
    return results.map(answerOf);
  };
  return { ask, close: () => client.close() };
}

async function overEpp({ host, port, connections, user, password, tls }: AskerOptions): Promise<Asker> {
  const secureContext = createSecureContext(tls);
  const sessions: Session[] = [];
  const close = (): void => sessions.forEach((session) => session.destroy());
  try {
    while (sessions.length < connections) {
      const session = new Session({ host, port, secureContext });
      const signal = AbortSignal.timeout(LOGIN_MS);
      sessions.push(session);
      await session.greet(signal);
      const { code } = await session.command(writeLogin(session.dialect, user, password), signal);
      if (code >= 2000) throw new ConnectionError(`the login of ${user} is refused (${code})`);
    }
  } catch (error) {
    close();
    throw error;
  }
  let turn = 0;
  const ask = async (names: string[]): Promise<string[]> => {
    const session = sessions[turn++ % sessions.length];
    // A late reply must not end its session, so the run alone counts it as lost.
    const response = await session.command(writeCheck(session.dialect, names), new AbortController().signal);
    if (response.code < 2000)
      return readCheck(response, session.dialect, session.agreement, names.map(parseName) as Name[]).map(
        answerOf,
      );
    // EPP has no room for our codes, so only the message tells the cause.
    const cause = Object.entries(REASONS.unknown).find(([, reason]) => response.message.includes(reason));
    return names.map(() => cause?.[0] ?? 'failed');
  };
  return { ask, close };
}

/** With the port that each has by default, and whether it can ask for an estimate. */
export const ASKERS = {
  http: { port: 8715, canEstimate: true, open: overHttp },
  whois: { port: 43, canEstimate: false, open: overWhois },
  epp: { port: 700, canEstimate: false, open: overEpp },
  beep: { port: 7020, canEstimate: true, open: overBeep },
} satisfies Record<
  string,
  { port: number; canEstimate: boolean; open: (options: AskerOptions) => Asker | Promise<Asker> }
>;
