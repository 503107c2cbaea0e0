// The protocols on TCP, each as a function from names to what the server says of them.

import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { createSecureContext } from 'node:tls';
import { Client } from '../client/client.js';
import type { CheckResult } from '../core/check-result.js';
import { ConnectionError } from '../core/errors.js';
import { parseName, type Name } from '../core/names/name.js';
import { formatHostPort } from '../core/net/host-port.js';
import { readCheck } from '../upstream/epp/reply.js';
import { Session } from '../upstream/epp/session.js';
import { writeCheck, writeLogin } from '../protocol/epp/requests.js';

export interface Asker {
  /** An `availability` for each name, or fewer if the request was refused. It rejects if there is no reply. */
  ask(names: string[]): Promise<string[]>;
  close(): unknown;
}

export interface AskerOptions {
  host: string;
  port: number;
  timeoutMs: number;
  connections: number;
  /** For EPP. */
  user: string;
  password: string;
  tls: { ca?: Buffer; cert?: Buffer; key?: Buffer };
}

const LOGIN_MS = 10_000;

function overHttp({ host, port, timeoutMs, connections }: AskerOptions): Asker {
  const agent = new Agent({ keepAlive: true, maxSockets: connections });
  const ask = (names: string[]): Promise<string[]> =>
    new Promise<string>((resolve, reject) => {
      const options = { host, port, agent, signal: AbortSignal.timeout(timeoutMs) };
      const call =
        names.length === 1 ? { path: `/v1/check?name=${names[0]}` } : { path: '/v1/check', method: 'POST' };
      request({ ...options, ...call }, (response) =>
        resolve(text(response).then((body) => (response.statusCode === 200 ? body : '{}'))),
      )
        .on('error', reject)
        .end(names.length === 1 ? undefined : JSON.stringify({ names }));
    }).then(
      (body) =>
        (JSON.parse(body) as { results?: CheckResult[] }).results?.map(({ availability }) => availability) ??
        [],
    );
  return { ask, close: () => agent.destroy() };
}

function overWhois({ host, port, timeoutMs }: AskerOptions): Asker {
  const ask = async ([name]: string[]): Promise<string[]> => {
    const socket = connect({ host, port, signal: AbortSignal.timeout(timeoutMs) });
    await once(socket, 'connect');
    socket.write(`${name}\r\n`);
    return [/^Status: (\w+)/m.exec(await text(socket))?.[1].toLowerCase() ?? 'unknown'];
  };
  return { ask, close: () => undefined };
}

function overBeep({ host, port, timeoutMs }: AskerOptions): Asker {
  const client = new Client({
    server: `iris.beep:dchk1//${formatHostPort({ host, port })}`,
    timeout: timeoutMs,
  });
  const ask = async (names: string[]): Promise<string[]> => {
    const results = await client.check(names);
    const failed = results.find(({ code }) => code === 'unreachable' || code === 'timed-out');
    if (failed) throw new ConnectionError(failed.reason ?? 'no reply');
    return results.map(({ availability }) => availability);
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
    const verdicts =
      response.code < 2000
        ? readCheck(response, session.dialect, session.agreement, names.map(parseName) as Name[])
        : [];
    return verdicts.map(({ availability }) => availability);
  };
  return { ask, close };
}

/** With the port that each has by default. */
export const ASKERS = {
  http: { port: 8715, open: overHttp },
  whois: { port: 43, open: overWhois },
  epp: { port: 700, open: overEpp },
  beep: { port: 7020, open: overBeep },
} satisfies Record<string, { port: number; open: (options: AskerOptions) => Asker | Promise<Asker> }>;
