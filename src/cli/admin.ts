// How the commands for a running server reach its admin port.

import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { ConfigError, ConnectionError, messageOf, RefusedError } from '../core/errors.js';
import { printable } from '../core/text.js';
import { print, toJson } from './terminal.js';

export interface AdminFlags {
  admin: string;
  json?: boolean;
}

/** The timeout of a request that only reads. One that changes something has none. */
const ANSWER_MS = 120_000;
const SET_TOKEN = "set DCHKD_WRITE_TOKEN to the server's write-token";

function parse<T>(body: string): (T & { error?: string }) | undefined {
  try {
    return JSON.parse(body) as T & { error?: string };
  } catch {
    return undefined;
  }
}

/** Sends the write token, which a POST cannot do without. `key` is one that the reply has if it is what was asked for. */
export async function askAdmin<T extends object>(
  { admin }: AdminFlags,
  method: 'GET' | 'POST',
  path: string,
  key: keyof T,
): Promise<T> {
  const url = `http://${admin}${path}`;
  if (!/^[^/@?#]+:\d+$/.test(admin) || !URL.canParse(url)) throw new ConfigError('--admin takes HOST:PORT');
  const token = process.env.DCHKD_WRITE_TOKEN?.trim() ?? '';
  if (/[^!-~]/.test(token) || (method === 'POST' && !token)) throw new ConfigError(SET_TOKEN);
  const options = {
    method,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    signal: method === 'GET' ? AbortSignal.timeout(ANSWER_MS) : undefined,
  };
  const [status, body] = await new Promise<[number | undefined, string]>((resolve, reject) => {
    const fail = (error: unknown): void =>
      reject(new ConnectionError(`cannot ask ${admin}: ${messageOf(error)}`));
    request(
      url,
      options,
      (response) => void text(response).then((all) => resolve([response.statusCode, all]), fail),
    )
      .on('error', fail)
      .end();
  });
  if (status === 401 && !token) throw new ConfigError(`${admin} needs a token: ${SET_TOKEN}`);
  if (status === 401)
    throw new RefusedError(
      `${admin} does not take this DCHKD_WRITE_TOKEN`,
      "set it to the server's write-token",
    );
  const reply = parse<T>(body);
  if (reply?.[key] === undefined)
    throw new RefusedError(`${admin} says`, reply?.error ?? body.trim().slice(0, 200));
  return reply;
}

export function printReply({ json }: AdminFlags, reply: object, lines: readonly string[]): Promise<void> {
  return print(json ? toJson(reply) : lines.map((line) => `${printable(line)}\n`).join(''));
}
