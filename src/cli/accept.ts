import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { ConfigError, ConnectionError, DataError, messageOf, RefusedError } from '../core/errors.js';
import { formatCount, printable } from '../core/text.js';
import type { Accepted } from '../data/zones/refusals.js';
import { canonical } from './names.js';
import { print, toJson } from './terminal.js';

export interface AcceptFlags {
  admin: string;
  json?: boolean;
}

type Reply = Pick<Accepted, 'accepted' | 'refused'> & { error?: string };

function post(admin: string, path: string, token: string): Promise<{ status: number; body: string }> {
  const url = `http://${admin}${path}`;
  if (!/^[^/@?#]+:\d+$/.test(admin) || !URL.canParse(url)) throw new ConfigError('--admin takes HOST:PORT');
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void =>
      reject(new ConnectionError(`cannot ask ${admin}: ${messageOf(error)}`));
    request(url, { method: 'POST', headers: { authorization: `Bearer ${token}` } }, (response) => {
      text(response).then((body) => resolve({ status: response.statusCode ?? 0, body }), fail);
    })
      .on('error', fail)
      .end();
  });
}

function parse(body: string): Reply | undefined {
  try {
    return JSON.parse(body) as Reply;
  } catch {
    return undefined;
  }
}

export async function acceptCommand(given: string, { admin, json }: AcceptFlags): Promise<void> {
  const zone = given === '*' ? given : canonical(given.replace(/^\./, ''));
  const token = process.env.DCHKD_WRITE_TOKEN?.trim() ?? '';
  if (!/^[!-~]+$/.test(token)) throw new ConfigError("set DCHKD_WRITE_TOKEN to the server's write-token");
  const { status, body } = await post(admin, `/v1/zones/${zone}/accept`, token);
  const reply = parse(body);
  if (status === 401) throw new RefusedError(`${admin} does not take this DCHKD_WRITE_TOKEN`);
  if (status !== 200 || !Array.isArray(reply?.accepted))
    throw new RefusedError(`${admin} says`, reply?.error ?? body.trim().slice(0, 200));

  const lines = reply.accepted.flatMap(({ source, released, names }) => [
    `${source}: accepted, and released ${formatCount(released)} ${released === 1 ? 'name' : 'names'}`,
    ...names,
    ...(names.length < released ? [`and ${formatCount(released - names.length)} more`] : []),
  ]);
  if (lines.length + reply.refused.length === 0) lines.push(`nothing of ${zone} is refused`);
  await print(json ? toJson(reply) : lines.map((line) => `${printable(line)}\n`).join(''));
  if (reply.refused.length > 0)
    throw new DataError(`a reading that is not whole cannot be accepted: ${reply.refused.join('; ')}`);
}
